#include <perideal/base/communication.h>
#include <perideal/base/dense.h>
#include <perideal/base/text.h>
#include <perideal/mechanics/kernels.h>
#include <perideal/mechanics/stress.h>
#include <perideal/solver/equilibrium.h>
#include <perideal/solver/evolution.h>
#include <perideal/solver/step_control.h>

#include <deal.II/lac/affine_constraints.h>

namespace perideal
{
  using namespace internal;
  using Outcome = Newton::Outcome;

  template <int dim>
  Evolution<dim>::Evolution(Bonds<dim>                    &bonds,
                            const BondLaw                 &law,
                            const BoundaryConditions<dim> &conditions,
                            const Loading                 &loading,
                            const SolverSettings          &settings)
    : body_bonds(bonds)
    , bond_law(law)
    , conditions(conditions)
    , stop(loading.stop)
    , negligible_force(std::clamp(10 * settings.tolerance, 1e-4, 1e-2))
    , control(std::make_unique<StepControl>(loading))
    , energies(bonds.table().make_field(1))
    , stabilities(energies)
  {
    check_same_influence(bonds.influence(), law);
    conditions.check_supports();
    body = std::make_unique<Equilibrium>(bonds.table(), law, settings, [&](const Network &network) {
      return settings.method == Method::assembled ? make_assembled_tangent(bonds, law, network) :
                                                    nullptr;
    });
    diagnose();
    rest_stabilities = stabilities;
  }

  template <int dim>
  Evolution<dim>::~Evolution() = default;

  template <int dim>
  LoadCase
  Evolution<dim>::load_case(const double t) const
  {
    dealii::AffineConstraints<double> constraints;
    conditions.make_constraints(t, constraints);
    const auto  forces = conditions.nodal_forces(t);
    const Field zero   = body->network.make_field();
    LoadCase    result{zero, zero, zero};
    body->newton.body().for_each([&](const Chunk &chunk) {
      for (unsigned int i = chunk.first_point();
           i < std::min<std::size_t>(chunk.end_point(), forces.size());
           ++i)
        for (unsigned int d = 0; d < dim; ++d)
          {
            result.force[d][i] = forces[i][d];
            if (constraints.is_constrained(body_bonds.dof(i, d)))
              result.displacement[d][i] = constraints.get_inhomogeneity(body_bonds.dof(i, d));
            else
              result.free[d][i] = 1;
          }
    });
    return result;
  }

  template <int dim>
  bool
  Evolution<dim>::finished() const
  {
    return control->finished() || failure_load() ||
           (stop != Stop::last_step && body->state.totals.force_left < negligible_force) ||
           (stop == Stop::terminal_step && last.terminal);
  }

  template <int dim>
  bool
  Evolution<dim>::advance()
  {
    if (finished())
      return false;
    MPI_Comm      communicator = body_bonds.points().communicator();
    const Region &region       = body->newton.body();
    body->commit();
    body->newton.begin_step(last.largest_strain > 1 || body->state.totals.dissipated > 0 ||
                              control->state.n_steps == 0,
                            last.terminal);
    const Equilibrium::Snapshot before = body->snapshot();
    const double                t0     = control->state.load;
    while (true)
      {
        const double   t = control->next_load(), least_force = control->least_force();
        const LoadCase target = load_case(t);

        // The force that does work on t through the supports that move with it.
        Field motion = target.displacement;
        for (unsigned int d = 0; d < dim; ++d)
          for (unsigned int i = 0; i < body_bonds.points().size(); ++i)
            motion[d][i] = t != t0 && target.free[d][i] == 0 ?
                             (motion[d][i] - before.state.u[d][i]) / (t - t0) :
                             0;
        const auto force_of = [&](const Field &nodal_forces) {
          return std::abs(region.dot(motion, nodal_forces));
        };

        bool         interrupted = false;
        const double resolution =
          t != t0 ?
            StepControl::accuracy * std::max(std::abs(t0), 1e-3 * std::abs(t)) / std::abs(t - t0) :
            1;
        const auto [outcome, fraction] =
          body->advance(target, resolution, [&](const Field &nodal_forces, const bool at_target) {
            interrupted = interrupt && on_any_rank(interrupt(), communicator);
            // A step that is going to be taken back need not be followed through the whole jump.
            return !interrupted && !(least_force > 0 && at_target && body->newton.was_unstable &&
                                     force_of(nodal_forces) < least_force);
          });
        const double force = force_of(body->state.nodal_forces);

        if (outcome == Outcome::runaway)
          {
            body->state.totals.gave_way = 1;
            if (fraction == 0 && control->state.n_steps > 0)
              return false;
          }
        else if (outcome != Outcome::converged || force < least_force)
          {
            body->restore(before);
            if (outcome == Outcome::failed)
              throw SolverError(concat("Step ",
                                       control->state.n_steps,
                                       " (t = ",
                                       t,
                                       ") failed, also in smaller parts: ",
                                       body->newton.failure,
                                       '.'));
            if (interrupted)
              return false;
            control->reject();
            continue;
          }
        if (control->state.softening_load == 0 && body->linear_strain > 1e-12)
          control->state.softening_load = t / body->linear_strain;
        control->accept(fraction < 1 ? t0 + fraction * (t - t0) : t,
                        force,
                        body->state.totals.dissipated > before.state.totals.dissipated ||
                          body->state.totals.released > before.state.totals.released);
        measure();
        return true;
      }
  }

  template <int dim>
  void
  Evolution<dim>::run(const std::function<void(const Step<dim> &)> &observer)
  {
    while (advance())
      if (observer)
        observer(last);
  }

  template <int dim>
  void
  Evolution<dim>::diagnose()
  {
    Network      &network = body->network;
    const Region &region  = body->newton.body();
    network.evaluate(region, body->state.u, body->newton.gradient, 0, &energies);
    Field blocks = network.table.make_field(dim * (dim + 1) / 2);
    region.for_each([&](const Chunk &chunk) {
      kernels::diagonal(network, chunk, blocks);
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
        {
          Square<dim> block;
          for (int a = 0, k = 0; a < dim; ++a)
            for (int b = 0; b <= a; ++b)
              block[a * dim + b] = block[b * dim + a] = blocks[k++][i];
          stabilities[0][i] = extreme_eigenvalues<dim>(block)[0];
          if (rest_stabilities.n_components() > 0)
            stabilities[0][i] = rest_stabilities[0][i] > 1e-9 * network.rest_stiffness[0][i] ?
                                  stabilities[0][i] / rest_stabilities[0][i] :
                                  0;
        }
    });
  }

  template <int dim>
  void
  Evolution<dim>::measure()
  {
    const BondTable &table   = body_bonds.table();
    const Network   &network = body->network;
    BodyState       &state   = body->state;
    diagnose();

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
    last.stored_energy     = state.totals.stored;
    last.intact_energy     = global_sum(intact, table.communicator);
    last.dissipated_energy = state.totals.dissipated;
    last.released_energy   = state.totals.released;
    last.external_work     = state.totals.external_work;
    last.broken_bonds      = body_bonds.n_global_broken();
    Field strains          = table.make_field(1);
    last.largest_strain    = network.largest_strains(body->newton.body(), state.u, strains);
    last.stability         = global_min(stability, table.communicator);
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
    PointFields<dim>       result;
    result.displacement.resize(points.size());
    for (unsigned int i = 0; i < points.size(); ++i)
      {
        for (unsigned int d = 0; d < dim; ++d)
          result.displacement[i][d] = body->state.u[d][i];
        result.damage.push_back(body_bonds.damage(i));
        result.energy_density.push_back(energies[0][i] / points.volume(i));
        result.stability.push_back(stabilities[0][i]);
      }
    result.stress = point_stresses<dim>(body_bonds.table(), bond_law, body->state.u);
    return result;
  }

  template <int dim>
  bool
  Evolution<dim>::separated() const
  {
    return failure_load() || body->state.totals.force_left < 1e-2;
  }

  template <int dim>
  std::optional<double>
  Evolution<dim>::failure_load() const
  {
    return body->state.totals.gave_way != 0 ? std::optional(control->state.load) : std::nullopt;
  }

  template <int dim>
  std::optional<double>
  Evolution<dim>::softening_load() const
  {
    return control->state.softening_load != 0 ? std::optional(control->state.softening_load) :
                                                std::nullopt;
  }

  template <int dim>
  void
  Evolution<dim>::resume()
  {
    control->resume();
    body->resume(load_case(control->state.load));
    measure();
  }

  template <int dim>
  bool
  Evolution<dim>::show_failure()
  {
    body->break_torn_bonds();
    diagnose();
    return body_bonds.n_global_broken() > last.broken_bonds;
  }

  template <int dim>
  std::optional<unsigned int>
  Evolution<dim>::terminal_step() const
  {
    return last.terminal ? std::optional(static_cast<unsigned int>(control->state.n_stable_steps)) :
                           std::nullopt;
  }

  template <int dim>
  double
  Evolution<dim>::progress() const
  {
    return control->progress();
  }

  template <int dim>
  const Field &
  Evolution<dim>::displacement() const
  {
    return body->state.u;
  }

  template class Evolution<2>;
  template class Evolution<3>;
} // namespace perideal
