#include "solver/energy_balance.h"
#include "base/communication.h"

namespace perideal::internal
{
  void
  EnergyBalance::declare_state(StateRegistry &state)
  {
    state.add("stored", stored);
    state.add("external_work", external_work);
    state.add("dissipated", dissipated);
    state.add("released", released);
    state.add("pressure_work", pressure_work);
    state.add("most_stored", most_stored);
  }

  void
  EnergyBalance::finish_step(const double work, const Descents &descents, const bool lost_balance)
  {
    most_stored = std::max(most_stored, stored);
    external_work += work;
    // The descents fell from the predicted state, at the end of the step. But the trapezoid puts a
    // jump into its middle, where the fall is less by the work that the detour would have taken.
    if (descents.predicted_work && (descents.jumped || lost_balance))
      released += std::max(descents.fall - (*descents.predicted_work - work), 0.);
  }

  double
  boundary_work(const Snapshot  &before,
                const BodyState &state,
                const Field     &gradient,
                const Field     &held,
                const BondTable &table)
  {
    const Field &u = before[state.u], &reactions = before[state.nodal_forces],
                &applied           = before[state.applied];
    const Field *const of_fixtures = held.empty() ? nullptr : &before[state.fixture_forces];
    double             work        = 0;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        {
          const bool   is_support = state.supports[d][i] == 0;
          const double first      = (is_support ? reactions : applied)[d][i] +
                               (held.empty() ? 0 : (*of_fixtures)[d][i]),
                       last =
                         (is_support || (!held.empty() && held[0][i] != 0) ? gradient :
                                                                             state.applied)[d][i];
          work += (state.u[d][i] - u[d][i]) * (first + last);
        }
    return global_sum(work, table.communicator) / 2;
  }
} // namespace perideal::internal
