// The members of Evolution that measure a finished step.
#include <perideal/base/communication.h>
#include <perideal/mechanics/kernels.h>
#include <perideal/mechanics/stress.h>
#include <perideal/solver/equilibrium.h>
#include <perideal/solver/evolution.h>
#include <perideal/solver/step_control.h>

#include <utility>

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// The smallest eigenvalue of each point's block of the tangent.
    template <int dim>
    Field
    smallest_stiffnesses(const Network &network, const Region &region)
    {
      Field result = network.table.make_field(1),
            blocks = network.table.make_field(dim * (dim + 1) / 2);
      region.for_each([&](const Chunk &chunk) {
        kernels::diagonal(network, chunk, blocks);
        for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
          {
            Square<dim> block;
            for (int a = 0, k = 0; a < dim; ++a)
              for (int b = 0; b <= a; ++b)
                block[a * dim + b] = block[b * dim + a] = blocks[k++][i];
            result[0][i] = extreme_eigenvalues<dim>(block)[0];
          }
      });
      return result;
    }
  } // namespace

  template <int dim>
  void
  Evolution<dim>::find_rest_stabilities()
  {
    // Bonds that have broken since count as they did at first; those of a notch do not.
    Network         &network = body->network;
    const BondTable &table   = network.table;
    const Field      earlier = std::exchange(rest_stabilities, {});
    for (std::size_t entry = 0; entry < network.tangents.size(); ++entry)
      network.tangents[entry] =
        table.coefficients[entry] > 0 ?
          static_cast<float>(std::copysign(network.rest_tangent(entry), table.scales[entry]) /
                             network.tangent_unit) :
          0;
    rest_stabilities = smallest_stiffnesses<dim>(network, body->newton.body());
    for (unsigned int i = 0; i < table.n_owned && earlier.n_components() > 0; ++i)
      if (table.n_broken[i] > 0)
        rest_stabilities[0][i] = earlier[0][i];
    rest_generation = body_bonds.coupling ? body_bonds.coupling->generation : 0;
  }

  template <int dim>
  double
  Evolution<dim>::diagnose()
  {
    if (body_bonds.coupling && body_bonds.coupling->generation != rest_generation)
      find_rest_stabilities();
    Network     &network = body->network;
    const double energy =
      network.evaluate(body->newton.body(), body->state.u, body->newton.gradient, 0, &energies);
    stabilities = smallest_stiffnesses<dim>(network, body->newton.body());
    for (unsigned int i = 0; i < network.table.n_owned; ++i)
      stabilities[0][i] = rest_stabilities[0][i] > 1e-9 * network.rest_stiffness[0][i] ?
                            stabilities[0][i] / rest_stabilities[0][i] :
                            0;
    return energy;
  }

  template <int dim>
  void
  Evolution<dim>::measure()
  {
    const BondTable &table   = body_bonds.table();
    const Network   &network = body->network;
    BodyState       &state   = body->state;
    last.stored_energy       = diagnose();

    double intact = 0, stability = 1;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        bool free = true;
        for (unsigned int d = 0; d < dim; ++d)
          free = free && (network.free[d][i] != 0 || state.frozen[0][i] != 0);
        if (free && table.n_broken[i] == 0)
          intact += energies[0][i];
        if (free && table.n_broken[i] < table.n_bonds[i] &&
            rest_stabilities[0][i] > 1e-9 * network.rest_stiffness[0][i])
          stability = std::min(stability, stabilities[0][i]);
      }

    last.index             = static_cast<unsigned int>(control->state.n_steps) - 1;
    last.load              = control->state.load;
    last.boundaries        = conditions.read(last.load, state.u, state.nodal_forces);
    last.intact_energy     = global_sum(intact, table.communicator);
    last.dissipated_energy = state.totals.dissipated;
    last.released_energy   = state.totals.released;
    last.external_work     = state.totals.external_work;
    last.broken_bonds      = body_bonds.n_global_broken();
    Field strains          = table.make_field(1);
    last.largest_strain    = network.largest_strains(body->newton.body(), state.u, strains);
    if (body->frontier)
      last.largest_strain_outside = body->frontier->largest_strain(body->newton.body(), state.u);
    last.stability = global_min(stability, table.communicator);
    if (last.stability <= 1e-6)
      state.totals.terminal = 1;
    last.terminal = state.totals.terminal != 0;
    if (!last.terminal)
      control->state.n_stable_steps = control->state.n_steps;

    const Newton::Effort &effort = body->newton.effort;
    last.newton_iterations       = effort.iterations;
    last.linear_iterations       = effort.linear_iterations;
    last.local_iterations        = effort.local_iterations;
    last.residuals               = effort.residuals;
    last.residual                = state.totals.residual;
  }

  template <int dim>
  PointFields<dim>
  Evolution<dim>::fields() const
  {
    const PointCloud<dim> &points = body_bonds.points();
    const Medium          &medium = *body->medium;
    PointFields<dim>       result;
    result.displacement.resize(points.size());
    for (unsigned int i = 0; i < points.size(); ++i)
      {
        for (unsigned int d = 0; d < dim; ++d)
          result.displacement[i][d] = body->state.u[d][i];
        result.damage.push_back(body_bonds.damage(i));
        const double of_elements =
          medium.elements ? medium.elements->state_at(i, body->state.u, medium.eigenstrain).energy :
                            0;
        result.energy_density.push_back((energies[0][i] + of_elements) / points.volume(i));
        result.stability.push_back(stabilities[0][i]);
      }
    result.stress = point_stresses<dim>(medium, body->state.u, body->swellings());
    for (unsigned int i = 0; i < points.size() && dim == 2; ++i)
      result.out_of_plane_stress.push_back(medium.mixture.of_point(i).out_of_plane_stress(
        trace(result.stress[i]), medium.has_eigenstrain() ? body->state.eigenstrain[0][i] : 0));
    return result;
  }

  template void
  Evolution<2>::find_rest_stabilities();
  template double
  Evolution<2>::diagnose();
  template void
  Evolution<2>::measure();
  template PointFields<2>
  Evolution<2>::fields() const;
  template void
  Evolution<3>::find_rest_stabilities();
  template double
  Evolution<3>::diagnose();
  template void
  Evolution<3>::measure();
  template PointFields<3>
  Evolution<3>::fields() const;
} // namespace perideal
