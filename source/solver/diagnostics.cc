#include "solver/diagnostics.h"
#include "base/communication.h"
#include "base/threads.h"

namespace perideal::internal
{
  double
  Diagnostics::update(Equilibrium &equilibrium)
  {
    const double stored = equilibrium.evaluate();
    stabilities         = equilibrium.body->stabilities();
    return stored;
  }

  template <int dim>
  Step<dim>
  Diagnostics::measure(Equilibrium &equilibrium)
  {
    DiscreteBody    &body  = *equilibrium.body;
    const BondTable &table = body.table;
    BodyState       &state = equilibrium.state;
    Step<dim>        step;
    step.stored_energy = update(equilibrium) + equilibrium.balance.pressure_work;

    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        bool free = true;
        for (unsigned int d = 0; d < dim; ++d)
          free = free && (state.supports[d][i] != 0 || state.frozen[0][i] != 0);
        if (free && table.n_broken[i] == 0)
          step.intact_energy += body.bond_energies()[0][i];
        if (free && table.n_broken[i] < table.n_bonds[i] && stabilities[0][i] < step.stability)
          step.stability = stabilities[0][i];
      }
    step.intact_energy = global_sum(step.intact_energy, table.communicator);
    step.stability     = global_min(step.stability, table.communicator);
    step.terminal = state.terminal = state.terminal || step.stability <= 1e-6;

    step.dissipated_energy = equilibrium.balance.dissipated;
    step.released_energy   = equilibrium.balance.released;
    step.external_work     = equilibrium.balance.external_work;
    step.largest_strain    = body.largest_stretch();
    // Bonds off the plane of a crack have a reserve.
    if (body.cracks.onset)
      step.largest_strain = std::max(step.largest_strain, body.cracks.onset->largest_utilization());
    if (body.mirrors)
      step.largest_strain = std::max(step.largest_strain, body.mirrors->largest_stretch(state.u));
    if (body.indicator)
      step.largest_strain_outside = body.indicator->largest_stretch(equilibrium.whole(), state.u);

    const Newton::Effort &effort = equilibrium.newton.effort;
    step.newton_iterations       = effort.iterations;
    step.linear_iterations       = effort.linear_iterations;
    step.local_iterations        = effort.local_iterations;
    step.residuals               = effort.residuals;
    step.residual                = state.residual;
    return step;
  }

  template <int dim>
  PointFields<dim>
  Diagnostics::fields(const Equilibrium &equilibrium, const Bonds<dim> &bonds) const
  {
    const BodyState          &state = equilibrium.state;
    const unsigned int        n     = bonds.points().size();
    const std::vector<double> zeros(n);
    PointFields<dim>          result{std::vector<dealii::Tensor<1, dim>>(n),
                            zeros,
                            zeros,
                            zeros,
                            std::vector<dealii::SymmetricTensor<2, dim>>(n),
                            std::vector<double>(dim == 2 ? n : 0)};
    if (equilibrium.body->fixtures->has_tools())
      {
        result.contact_pressure = zeros;
        equilibrium.body->rigid->add_pressures(result.contact_pressure);
      }
    const auto set = [&](const unsigned int i, const Square<3> &stress, const double energy) {
      for (unsigned int a = 0; a < dim; ++a)
        {
          result.displacement[i][a] = state.u[a][i];
          for (unsigned int b = 0; b <= a; ++b)
            result.stress[i][a][b] = stress[3 * a + b];
        }
      result.damage[i]         = bonds.damage(i);
      result.energy_density[i] = energy / bonds.points().volume(i);
      result.stability[i]      = std::isnan(stabilities[0][i]) ? 0 : stabilities[0][i];
      if (dim == 2)
        result.out_of_plane_stress[i] =
          equilibrium.body->materials.map.of_point(i).out_of_plane_stress(
            trace(result.stress[i]), state.eigenstrain.empty() ? 0 : state.eigenstrain[0][i]);
    };
    // In large chunks, few cells are shared with others.
    constexpr unsigned int most     = 256;
    const unsigned int     n_slices = bonds.table().slices.size();
    parallel_for_each((n_slices + most - 1) / most, 1, [&](const unsigned int k) {
      const Chunk  chunk{k * most, std::min((k + 1) * most, n_slices)};
      unsigned int i = chunk.first_point();
      for (const auto &[stress, energy] : equilibrium.body->states_of(chunk, state.u))
        set(i++, stress, energy);
    });
    return result;
  }

  template Step<2>
  Diagnostics::measure(Equilibrium &);
  template Step<3>
  Diagnostics::measure(Equilibrium &);
  template PointFields<2>
  Diagnostics::fields(const Equilibrium &, const Bonds<2> &) const;
  template PointFields<3>
  Diagnostics::fields(const Equilibrium &, const Bonds<3> &) const;
} // namespace perideal::internal
