// The members of Equilibrium that keep the energy balance.
#include <perideal/base/communication.h>
#include <perideal/solver/equilibrium.h>

namespace perideal::internal
{
  double
  Equilibrium::work_since(const BodyState &before) const
  {
    double work = 0;
    for (int d = 0; d < table.dim; ++d)
      for (unsigned int i = 0; i < table.n_owned; ++i)
        work += (state.u[d][i] - before.u[d][i]) *
                (state.supports[d][i] == 0 ? before.nodal_forces[d][i] + newton.gradient[d][i] :
                                             before.applied[d][i] + state.applied[d][i]);
    return global_sum(work, table.communicator) / 2;
  }

  double
  Equilibrium::eigenstrain_power(const BodyState &at,
                                 const Field     &eigenstrain_change,
                                 Field *const     force)
  {
    // A central difference, small enough for the law to be linear.
    const Region &body = newton.body();
    const double  size = body.max_norm(eigenstrain_change);
    if (size == 0)
      return 0;
    const double step =
      1e-4 * std::min(size, medium->law().softening_stretch(body.max_norm(table.horizons))) / size;
    Field  u = at.u, gradient = network.make_field(), swellings = network.swellings;
    double power = 0;
    for (const double sign : {1., -1.})
      {
        Field eigenstrain = at.eigenstrain;
        body.combine(eigenstrain, sign * step, eigenstrain_change, 1);
        medium->set_eigenstrain(eigenstrain);
        power += sign * network.evaluate(body, u, gradient) / (2 * step);
        if (force != nullptr)
          body.combine(*force, -sign / (2 * step), gradient, 1);
      }
    update_eigenstrain();
    network.swellings = std::move(swellings);
    return power;
  }

  double
  Equilibrium::eigenstrain_power_since(const BodyState &before, const BodyState &at)
  {
    if (!medium->has_eigenstrain())
      return 0;
    Field growth = state.eigenstrain;
    newton.body().combine(growth, -1, before.eigenstrain, 1);
    return eigenstrain_power(at, growth);
  }

  void
  Equilibrium::close_books(const BodyState &before, const std::size_t n_broken)
  {
    const Region      &body   = newton.body();
    BodyState::Totals &totals = state.totals;

    // Parted halves may still be joined: a bond across the direction of opening is not stretched.
    // So separation is told by the force, which is gone although the load is not.
    const double displacement   = body.max_norm(state.u);
    totals.largest_displacement = std::max(totals.largest_displacement, displacement);
    totals.most_stored          = std::max(totals.most_stored, totals.stored);
    if (totals.dissipated > 0 && displacement >= totals.largest_displacement / 2)
      totals.force_left = newton.largest_force / totals.carried_force;

    const double work =
      work_since(before) + (ledger.first_power + eigenstrain_power_since(before, state)) / 2;
    totals.external_work += work;

    // The descents fell from the predicted state, at the end of the step. But the trapezoid puts a
    // jump into its middle, where the fall is less by the work that the detour would have taken.
    if (ledger.predicted_work && (ledger.jumped || n_broken > 0 || before.totals.unbalanced != 0))
      {
        const double detour =
          *ledger.predicted_work + (ledger.first_power + ledger.predicted_power) / 2 - work;
        totals.released += std::max(ledger.fall - detour, 0.);
      }

    totals.n_jumps += ledger.jumped ? 1 : 0;

    // The tangent of a law with a memory counts every softening bond as loading. It turns
    // indefinite as soon as damage gathers, long before the body is unstable, so there a jump must
    // show it. Along a path, the iterates are trials at loads that the body never has.
    constexpr double least_jump = 0.01;
    if (ledger.was_indefinite)
      totals.was_indefinite = 1;
    if (ledger.was_indefinite && !network.tether &&
        (!medium->is_cohesive ||
         totals.released - before.totals.released > least_jump * before.totals.stored))
      totals.terminal = 1;

    // A cohesive bond breaks without any effect; but a step along its secants says nothing of the
    // next.
    const bool   kinked = medium->is_cohesive ?
                            totals.dissipated > 0 && totals.dissipated == before.totals.dissipated :
                            n_broken > 0;
    const double smooth = ledger.jumped || kinked ? 0 : 1;
    body.combine(state.last_change, smooth, state.u, 0);
    body.combine(state.last_change, -smooth, before.u, 1);
    body.combine(state.last_force_change, smooth, state.applied, 0);
    body.combine(state.last_force_change, -smooth, before.applied, 1);
    totals.last_load_change = 0;
  }
} // namespace perideal::internal
