#include <perideal/base/communication.h>
#include <perideal/base/text.h>
#include <perideal/solver/equilibrium.h>
#include <perideal/solver/evolution.h>
#include <perideal/solver/fit_weights.h>
#include <perideal/solver/path_follower.h>
#include <perideal/solver/step_control.h>

#include <deal.II/lac/affine_constraints.h>

namespace perideal
{
  using namespace internal;
  using Outcome = Newton::Outcome;

  namespace
  {
    /// The seconds that a rank waits for the others after a function of the user's has thrown.
    constexpr double patience = 30;
  } // namespace

  template <int dim>
  struct Evolution<dim>::Start
  {
    Equilibrium::Snapshot body;
    /// Coupling::selected, if there is one.
    Field              region;
    StepControl::State control;
    Step<dim>          last;
  };

  template <int dim>
  Evolution<dim>::Evolution(Bonds<dim>                    &bonds,
                            const BondLaw                 &law,
                            const BoundaryConditions<dim> &conditions,
                            const Loading                 &loading,
                            const SolverSettings          &settings)
    : Evolution(bonds, Materials<dim>(law), conditions, loading, settings)
  {
  }

  template <int dim>
  Evolution<dim>::Evolution(Bonds<dim>                    &bonds,
                            const Materials<dim>          &materials,
                            const BoundaryConditions<dim> &conditions,
                            const Loading                 &loading,
                            const SolverSettings          &settings)
    : body_bonds(bonds)
    , bond_law(materials.law(0))
    , conditions(conditions)
    , loading(loading)
    , tolerance(settings.tolerance)
    , negligible_force(std::clamp(10 * settings.tolerance,
                                  loading.control == Control::dissipation ? 3e-3 : 1e-4,
                                  1e-2))
    , control(std::make_unique<StepControl>(loading))
    , energies(bonds.table().make_field(1))
    , stabilities(energies)
  {
    check_combination(settings);
    conditions.check_supports();
    const auto medium = std::make_shared<Medium>(bonds, materials.bind(bonds));
    body              = std::make_unique<Equilibrium>(bonds.table(),
                                         medium,
                                         settings,
                                         [&bonds, medium, method = settings.method](
                                           const Network &network) {
                                           return method == Method::assembled ?
                                                                 make_assembled_tangent(bonds, medium, network) :
                                                                 nullptr;
                                         });
    if (bonds.coupling)
      fail_together(bonds.points().communicator(), [&] {
        body->frontier.emplace(
          body->network,
          medium->mixture,
          [&](const unsigned int i) { return bonds.is_unbreakable(i); },
          norm(bonds.points().bounding_box().high - bonds.points().bounding_box().low));
      });
    body->is_adaptive  = bonds.is_adaptive;
    body->remake_bonds = [&bonds, &conditions](Field selected, const bool exactly) {
      bonds.change_region(std::move(selected), [&] { fit_in_rounds(bonds, exactly ? 0 : 3); });
      conditions.follow_areas();
    };
    if (loading.control == Control::dissipation)
      body->state.softening = body->network.make_field();
    if (loading.control == Control::opening)
      gauge = conditions.opening(loading.gauge);
    find_rest_stabilities();
    diagnose();
  }

  template <int dim>
  void
  Evolution<dim>::check_combination(const SolverSettings &settings) const
  {
    if (body_bonds.coupling && !body_bonds.is_fitted)
      throw InputError(
        "Bonds in a region need fitted weights to join the finite elements. Fit them first.");
    if (body_bonds.coupling && body_bonds.points().has_hanging_nodes())
      throw InputError(
        "An Evolution has no finite elements with hanging nodes. Give the whole body "
        "bonds, or use a BondAssembler with your constraints.");
    if ((loading.control == Control::dissipation || loading.control == Control::opening) &&
        (settings.scheme != Scheme::equilibrium || bond_law.model().breaking != Breaking::softened))
      throw InputError("A path can be followed only from one equilibrium to the next. Keep the "
                       "scheme `equilibrium` and the breaking `softened`.");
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
    if (eigenstrain)
      {
        result.eigenstrain = body_bonds.table().make_field(1);
        fail_together(body_bonds.points().communicator(), [&] {
          for (unsigned int i = 0; i < forces.size(); ++i)
            if (!std::isfinite(result.eigenstrain[0][i] = eigenstrain(i, t)))
              throw InputError(concat("The eigenstrain at ",
                                      describe(body_bonds.table().position(i), dim),
                                      " for t = ",
                                      t,
                                      " is no finite number. Look for a division by zero."));
        });
      }
    return result;
  }

  template <int dim>
  bool
  Evolution<dim>::finished() const
  {
    return control->finished() || body->state.totals.gave_way != 0 ||
           (loading.stop != Stop::last_step && body->state.totals.force_left < negligible_force) ||
           (loading.stop == Stop::terminal_step && last.terminal);
  }

  template <int dim>
  bool
  Evolution<dim>::advance()
  {
    check_between_steps();
    if (finished())
      return false;
    body->commit();
    const Start start{body->snapshot(),
                      body_bonds.coupling ? body_bonds.coupling->selected : Field(),
                      control->state,
                      last};
    is_in_step    = true;
    Ending ending = Ending::finished;
    try
      {
        body->newton.begin_step(last.largest_strain > 1 || body->state.totals.dissipated > 0 ||
                                  control->state.n_steps == 0 || bool(eigenstrain),
                                last.terminal || body->state.totals.was_indefinite != 0);
        ending = control->follows_path() ? step_along_path() : step_to_load(start);
        if (ending == Ending::finished)
          measure();
      }
    catch (const Error &)
      {
        go_back_to(start);
        throw;
      }
    catch (...)
      {
        // Going back takes all ranks, and the others may not know of this exception.
        if (n_ranks(body_bonds.points().communicator()) == 1)
          go_back_to(start);
        throw;
      }
    if (ending == Ending::interrupted)
      go_back_to(start);
    else if (ending == Ending::gave_way)
      diagnose();
    is_in_step = false;
    if (ending != Ending::finished)
      return false;
    if (const double strain = std::max(last.largest_strain, last.largest_strain_outside);
        control->state.softening_load == 0 && !eigenstrain && strain > 1e-12)
      control->state.softening_load = last.load / strain;
    return true;
  }

  template <int dim>
  void
  Evolution<dim>::go_back_to(const Start &start)
  {
    body->abandon(start.body, start.region);
    control->state = start.control;
    last           = start.last;
    diagnose();
    is_in_step = false;
  }

  template <int dim>
  void
  Evolution<dim>::check_between_steps() const
  {
    if (is_in_step)
      throw SolverError(
        "The body is in the middle of a load step: advance() is still running, or was left by an "
        "exception that it could not recover from. Continue from the last checkpoint.");
  }

  template <int dim>
  bool
  Evolution<dim>::is_interrupted() const
  {
    if (!interrupt)
      return false;
    MPI_Comm communicator = body_bonds.points().communicator();
    bool     wanted       = false;
    fail_together_or_alone(communicator, patience, [&] { wanted = interrupt(); });
    return on_any_rank(wanted, communicator);
  }

  template <int dim>
  void
  Evolution<dim>::fail(const double t) const
  {
    throw SolverError(concat("Step ",
                             control->state.n_steps,
                             " (t = ",
                             t,
                             ") failed, also in smaller parts: ",
                             body->newton.failure,
                             '.'));
  }

  template <int dim>
  typename Evolution<dim>::Ending
  Evolution<dim>::step_along_path()
  {
    PathFollower path(
      *body,
      [this](const double t) { return load_case(t); },
      [this] { return !is_interrupted(); },
      control->state.load,
      tolerance);
    const Outcome outcome =
      loading.control == Control::opening ?
        path.open(gauge, control->next_load()) :
        path.dissipate(loading.dissipation,
                       control->next_load(),
                       std::max(last.largest_strain, last.largest_strain_outside));
    if (outcome == Outcome::failed)
      fail(path.t);
    if (outcome == Outcome::abandoned)
      return Ending::interrupted;
    if (outcome == Outcome::runaway)
      {
        body->state.totals.gave_way = 2;
        return Ending::gave_way;
      }
    control->accept(path.t, 0, false);
    return Ending::finished;
  }

  template <int dim>
  typename Evolution<dim>::Ending
  Evolution<dim>::step_to_load(const Start &start)
  {
    const Region                &region = body->newton.body();
    const Equilibrium::Snapshot &before = start.body;
    const double                 t0     = control->state.load;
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
            interrupted = is_interrupted();
            // A step that is going to be taken back need not be followed through the whole jump.
            return !interrupted && !(least_force > 0 && at_target && body->newton.was_unstable &&
                                     force_of(nodal_forces) < least_force);
          });
        const double force = force_of(body->state.nodal_forces);

        if (outcome == Outcome::runaway)
          {
            body->state.totals.gave_way = 1;
            if (fraction == 0 && control->state.n_steps > 0)
              return Ending::gave_way;
          }
        else if (outcome != Outcome::converged || force < least_force)
          {
            if (outcome == Outcome::failed)
              fail(t);
            if (interrupted)
              return Ending::interrupted;
            body->restore(before);
            control->reject();
            continue;
          }
        if (control->state.softening_load == 0 && body->linear_strain > 1e-12)
          control->state.softening_load = t / body->linear_strain;
        control->accept(fraction < 1 ? t0 + fraction * (t - t0) : t,
                        force,
                        body->state.totals.dissipated > before.state.totals.dissipated ||
                          body->state.totals.n_jumps > before.state.totals.n_jumps);
        return Ending::finished;
      }
  }

  template <int dim>
  void
  Evolution<dim>::run(const std::function<void(const Step<dim> &)> &observer)
  {
    while (advance())
      if (observer)
        fail_together_or_alone(body_bonds.points().communicator(), patience, [&] {
          observer(last);
        });
  }

  template <int dim>
  bool
  Evolution<dim>::separated() const
  {
    return body->state.totals.gave_way != 0 || body->state.totals.force_left < 1e-2;
  }

  template <int dim>
  std::optional<double>
  Evolution<dim>::failure_load() const
  {
    return body->state.totals.gave_way == 1 ? std::optional(control->state.load) : std::nullopt;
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
  const std::vector<std::string> &
  Evolution<dim>::warnings() const
  {
    return body->medium->warnings;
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
