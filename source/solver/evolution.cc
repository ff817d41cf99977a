#include <perideal/solver/evolution.h>
#include <perideal/solver/fit_weights.h>

#include "base/communication.h"
#include "base/heap.h"
#include "base/text.h"
#include "mechanics/transfer.h"
#include "solver/body_loads.h"
#include "solver/diagnostics.h"
#include "solver/load_step.h"
#include "solver/path_follower.h"
#include "solver/refiner.h"
#include "solver/step_control.h"
#include "solver/tip_meter.h"

namespace perideal
{
  using namespace internal;
  using Outcome = Newton::Outcome;

  namespace
  {
    /// The seconds that a rank waits for the others after a function of the user's has thrown.
    constexpr double patience = 30;

    /// Throws an InputError if the solver cannot do what it is asked.
    template <int dim>
    std::unique_ptr<DiscreteBody>
    discretize(const Bonds<dim>              &bonds,
               const Materials<dim>          &materials,
               const BoundaryConditions<dim> &conditions)
    {
      if (bonds.data()->coupling && !bonds.data()->is_fitted)
        throw InputError(
          "Bonds in a region need fitted weights to join the finite elements. Fit them first.");
      conditions.check_supports();
      return std::make_unique<DiscreteBody>(bonds.data(),
                                            materials.bind(bonds),
                                            conditions.fixtures());
    }
  } // namespace

  template <int dim>
  struct Evolution<dim>::Implementation
  {
    Implementation(Evolution                     &owner,
                   Bonds<dim>                    &bonds,
                   const Materials<dim>          &materials,
                   const BoundaryConditions<dim> &conditions,
                   const Loading                 &loading,
                   const SolverSettings          &settings)
      : owner(owner)
      , bonds(bonds)
      , conditions(conditions)
      , loading(loading)
      , settings(settings)
      , communicator(bonds.points().communicator())
      , control(loading, settings.scheme, owner.law().model().breaking)
      , equilibrium(discretize(bonds, materials, conditions), settings)
      , state(equilibrium.state)
      , loads(owner, bonds, conditions, equilibrium)
      , tips(bonds,
             owner.refiner() != nullptr ? owner.refiner()->body.fronts :
                                          find_crack_fronts<dim>(bonds.points(),
                                                                 nullptr,
                                                                 bonds.notches(),
                                                                 conditions.fixtures()->symmetries))
      , has_pressed(conditions.tools().size())
      , last(owner.last)
      , refiner(owner.refiner())
    {
      if (refiner != nullptr)
        equilibrium.widen = [this] {
          refiner->widen_band(equilibrium);
          return false;
        };
      else if (bonds.data()->is_adaptive)
        equilibrium.widen = [this] {
          change_region(equilibrium.body->indicator.value().wider_selection(equilibrium.whole(),
                                                                            state.u),
                        3);
          return true;
        };
      if (bonds.data()->coupling && refiner == nullptr)
        region = bonds.data()->coupling.value().selected;
      if (loading.control == Control::dissipation)
        state.softening = state.u;
      if (loading.control == Control::opening)
        gauge = conditions.opening(loading.gauge);
      diagnostics.update(equilibrium);
    }

    /// At rest, on a mesh of the owner's AdaptiveBody.
    static std::unique_ptr<Implementation>
    on_mesh(Evolution                           &owner,
            std::shared_ptr<Discretization<dim>> mesh,
            const Loading                       &loading,
            const SolverSettings                &settings)
    {
      auto result = std::make_unique<Implementation>(
        owner, *mesh->bonds, owner.refiner()->body.materials, *mesh->conditions, loading, settings);
      result->mesh = std::move(mesh);
      return result;
    }

    /// With the present state, on the mesh that the refiner asks for; null if that is too large.
    std::unique_ptr<Implementation>
    refined()
    {
      std::shared_ptr<Discretization<dim>> finer = refiner->next_mesh();
      if (!finer)
        {
          equilibrium.widen = nullptr;
          return nullptr;
        }
      std::unique_ptr<Implementation> next = on_mesh(owner, std::move(finer), loading, settings);
      const Transfer<dim>             transfer(bonds, next->bonds);
      transfer.carry(registry(), next->registry());
      next->loads.find_pressures();
      next->control.stages = control.stages;
      next->knows_stages   = true;
      if (control.state.n_steps > 0)
        next->equilibrium.adopt(next->loads.of_boundaries(control.state.load));
      // Smaller cells at the supports have smaller nodal forces.
      if (const double force = equilibrium.largest_outer_force(); force > 0)
        next->state.carried_force *= std::min(next->equilibrium.largest_outer_force() / force, 1.);
      if (auto &jump = next->equilibrium.unfinished = equilibrium.unfinished)
        jump->u = transfer.interpolated(jump->u);
      next->effort_so_far = effort_so_far;
      next->diagnostics.update(next->equilibrium);
      return next;
    }

    StateRegistry
    registry()
    {
      StateRegistry all = equilibrium.registry();
      control.declare_state(all);
      tips.declare_state(all);
      all.add("has_pressed", has_pressed);
      if (!region.empty())
        all.add("region", region);
      if (refiner != nullptr)
        refiner->declare_state(all);
      return all;
    }

    /// Builds the new discretization whole, so that a failure leaves the last good one. The fit may
    /// widen the region so many times.
    void
    change_region(Field selected, const int n_widenings)
    {
      Bonds<dim> next = bonds.in_region(std::move(selected));
      fit_in_rounds(next, n_widenings);
      next.make_unbreakable(bonds.data()->unbreakable);
      equilibrium.swap_in(std::make_unique<DiscreteBody>(next.data(),
                                                         equilibrium.body->materials.map,
                                                         conditions.fixtures(),
                                                         equilibrium.body.get()));
      bonds  = std::move(next);
      region = bonds.data()->coupling.value().selected;
      conditions.follow_areas();
      release_free_memory();
    }

    void
    follow_region()
    {
      if (region.empty())
        return;
      bonds.table().halo.update(region);
      if (on_any_rank(!(region == bonds.data()->coupling.value().selected), communicator))
        change_region(region, 0);
    }

    /// The owner gets its inner loads after it has been made.
    void
    find_stages()
    {
      if (!std::exchange(knows_stages, true))
        control.stages = loads.stages(loading);
    }

    /// Asks `interrupt` on all ranks.
    bool
    is_interrupted() const
    {
      bool wanted = false;
      if (owner.interrupt)
        fail_together_or_alone(communicator, patience, [&] { wanted = owner.interrupt(); });
      return owner.interrupt && on_any_rank(wanted, communicator);
    }

    [[noreturn]] void
    fail(const double t) const
    {
      throw SolverError(concat("Step ",
                               control.state.n_steps,
                               " (t = ",
                               t,
                               ") failed, also in smaller parts: ",
                               equilibrium.newton.failure,
                               '.'));
    }

    /// These two return `converged` if they finished a step, `runaway` if the body gave way before
    /// that, `abandoned` if they were interrupted, and `outgrown` if the step needs a finer mesh.
    Outcome
    step_along_path()
    {
      PathFollower path(
        equilibrium,
        [this](const double t) { return loads.at(t); },
        [this] { return !is_interrupted(); },
        control.state.load,
        control.stages,
        settings.tolerance);
      const Outcome outcome =
        loading.control == Control::opening ?
          path.open(gauge, control.next_load()) :
          path.dissipate(loading.dissipation, control.next_load(), largest_stretch());
      // Its loads are found anew on each mesh.
      equilibrium.unfinished.reset();
      if (outcome == Outcome::failed)
        fail(path.t);
      if (outcome == Outcome::runaway)
        state.collapse = Collapse::at_end_of_path;
      if (outcome != Outcome::converged)
        return outcome;
      control.accept(path.t, 0, 0, false);
      // The nodal forces at a hinge stay large long after the loads have gone.
      if (control.stages.is_proportional && control.state.highest_load > 0)
        equilibrium.note_force_left(
          std::min(state.force_left, std::abs(path.t) / control.state.highest_load));
      return outcome;
    }

    Outcome
    step_to_next_load(const Snapshot &before)
    {
      for (const double t0 = control.state.load;; control.reject())
        {
          const double   t = control.next_load(), least_force = control.least_force();
          const LoadCase target = loads.at(t);

          // The force that does work through the supports and the fixtures that move with t.
          const double way    = std::abs(t - t0);
          Field        motion = target.displacement;
          for (unsigned int d = 0; d < dim; ++d)
            for (unsigned int i = 0; i < bonds.points().size(); ++i)
              motion[d][i] =
                way != 0 && target.free[d][i] == 0 ? (motion[d][i] - state.u[d][i]) / way : 0;
          std::vector<double> travel = target.fixtures;
          for (std::size_t c = 0; c < travel.size(); ++c)
            travel[c] = way != 0 && !equilibrium.body->rigid->is_free(c) ?
                          (travel[c] - state.fixtures[c]) / way :
                          0;
          const auto force_of = [&](const Field &nodal_forces) {
            const auto &rigid = equilibrium.body->rigid;
            return equilibrium.whole().dot(motion, nodal_forces) +
                   (rigid ?
                      std::inner_product(travel.begin(), travel.end(), rigid->forces.begin(), 0.) :
                      0);
          };
          const double first_force = force_of(state.nodal_forces);
          const bool   is_blind =
            control.is_blind() && (equilibrium.whole().max_norm(motion) > 0 ||
                                   travel != std::vector<double>(travel.size()));

          bool       interrupted = false;
          const auto resolution  = [&, begin = control.stage().begin](const double done) {
            return way != 0 ? StepControl::accuracy *
                                std::max(std::abs(t0 + done * (t - t0) - begin),
                                         1e-3 * std::abs(t - begin)) /
                                way :
                               1;
          };
          const auto [outcome, fraction, linear_stretch] =
            step_to_load(equilibrium,
                         before,
                         target,
                         resolution,
                         [&](const Field &nodal_forces, const bool at_target) {
                           interrupted = is_interrupted();
                           // A step that is going to be taken back need not be followed through the
                           // whole jump.
                           return !interrupted &&
                                  !(least_force > 0 && at_target &&
                                    equilibrium.newton.was_unstable &&
                                    control.size_of(force_of(nodal_forces)) < least_force);
                         });
          const double force = force_of(state.nodal_forces);
          if (outcome == Outcome::failed)
            fail(t);
          if (interrupted)
            return Outcome::abandoned;
          if (outcome == Outcome::outgrown)
            return outcome;
          equilibrium.unfinished.reset();
          const double &dissipated = equilibrium.balance.dissipated;
          const bool    cracked =
            dissipated > before[dissipated] || state.n_jumps > before[state.n_jumps];
          const bool hides_peak =
            is_blind && (dissipated - before[dissipated] > 0.01 * equilibrium.balance.stored ||
                         state.n_jumps > before[state.n_jumps]);
          // A peak may also hide before the place where a kept force makes the body give way.
          if (outcome == Outcome::runaway && least_force == 0 && !is_blind)
            {
              if (equilibrium.has_slipped_off && dissipated == 0)
                throw InputError(concat(
                  "Nothing holds the body at t = ",
                  t,
                  ": its loads take it away from its tools, which can only push. "
                  "Look at the signs of the loads, or add a tool or a support on the other side."));
              state.collapse = Collapse::under_force;
              if (fraction == 0 && control.state.n_steps > 0)
                return outcome;
            }
          else if (outcome != Outcome::converged || control.size_of(force) < least_force ||
                   hides_peak)
            {
              equilibrium.restore(before);
              continue;
            }
          if (control.state.softening_load == 0 && control.stages.is_proportional &&
              linear_stretch > 1e-12)
            control.state.softening_load = t / linear_stretch;
          control.accept(fraction < 1 ? t0 + fraction * (t - t0) : t, first_force, force, cracked);
          return Outcome::converged;
        }
    }

    Outcome
    take_step(const Snapshot &before)
    {
      find_stages();
      equilibrium.newton.begin_step(last.largest_strain > 1 || equilibrium.balance.dissipated > 0 ||
                                      control.state.n_steps == 0 || loads.has_inner_loads() ||
                                      conditions.fixtures()->has_tools() ||
                                      equilibrium.body->cracks.are_touching(),
                                    last.terminal || state.was_indefinite);
      equilibrium.newton.effort = std::exchange(effort_so_far, {});
      Outcome outcome           = Outcome::outgrown;
      for (;; control.reject())
        {
          outcome = control.follows_path() ? step_along_path() : step_to_next_load(before);
          if (outcome != Outcome::outgrown)
            break;
          // The control keeps the length that it has found for the step.
          equilibrium.restore(before);
          // A long step may overshoot the peak, and ask for a mesh that the body never needs.
          if (last.terminal || !control.is_long_step())
            {
              effort_so_far = equilibrium.newton.effort;
              return outcome;
            }
          equilibrium.unfinished.reset();
        }
      if (outcome == Outcome::converged && refiner != nullptr &&
          (refiner->refine_contacts(equilibrium) || refiner->refine_elements(equilibrium)))
        {
          effort_so_far = equilibrium.newton.effort;
          go_back_to(before);
          return Outcome::outgrown;
        }
      if (outcome == Outcome::runaway)
        diagnostics.update(equilibrium);
      if (outcome != Outcome::converged)
        return outcome;
      loads.check_is_steady();
      measure();
      // A crack that has run leaves strains that say nothing of where it began.
      const double &dissipated = equilibrium.balance.dissipated;
      if (control.state.softening_load == 0 && !owner.eigenstrain &&
          control.stages.is_proportional && before[dissipated] == 0 &&
          largest_stretch() > (dissipated > 0 ? 1 : 1e-12))
        control.state.softening_load = last.load / largest_stretch();
      return outcome;
    }

    /// From anywhere within a step.
    void
    go_back_to(const Snapshot &before)
    {
      equilibrium.restrain(nullptr);
      equilibrium.unfinished.reset();
      registry().restore(before);
      equilibrium.follow_state();
      follow_region();
      diagnostics.update(equilibrium);
      is_in_step = false;
    }

    /// Sets the numbers of the last step from the state.
    void
    measure()
    {
      Step<dim> step = diagnostics.measure<dim>(equilibrium);
      step.index     = control.state.n_steps - 1;
      step.load      = control.state.load;
      loads.read(step);
      for (std::size_t k = 0; k < has_pressed.size(); ++k)
        has_pressed[k] = std::max(has_pressed[k], step.tools[k].contact_area > 0 ? 1. : 0.);
      step.crack_area = tips.crack_area(equilibrium);
      if (owner.measures_tips)
        step.tips = tips.measure(equilibrium, control.stages.at(step.load, -step.load).end);
      step.broken_bonds = bonds.n_global_broken();
      step.points       = bonds.points().n_global_points();
      if (!step.terminal)
        control.state.n_stable_steps = control.state.n_steps;
      last = std::move(step);
    }

    double
    largest_stretch() const
    {
      return std::max(last.largest_strain, last.largest_strain_outside);
    }

    /// Whether the cracked body carries so little of what it did that it counts as apart.
    bool
    has_lost_its_force() const
    {
      return state.force_left < std::clamp(10 * settings.tolerance,
                                           state.parted                            ? 1e-2 :
                                           loading.control == Control::dissipation ? 3e-3 :
                                                                                     1e-4,
                                           1e-2);
    }

    /// Only with an AdaptiveBody. It owns `bonds` and `conditions`.
    std::shared_ptr<Discretization<dim>> mesh;

    Evolution                     &owner;
    Bonds<dim>                    &bonds;
    const BoundaryConditions<dim> &conditions;
    const Loading                  loading;
    const SolverSettings           settings;
    MPI_Comm                       communicator;
    StepControl                    control;
    Equilibrium                    equilibrium;
    BodyState                     &state;
    BodyLoads<dim>                 loads;
    Diagnostics                    diagnostics;
    TipMeter<dim>                  tips;
    /// For each tool, 1 once it has pressed on the body.
    std::vector<double> has_pressed;
    /// Coupling::selected, as a part of the state; and c of the opening. Each only if there is one.
    Field               region, gauge;
    Step<dim>          &last;
    Refiner<dim> *const refiner;
    /// Of the present step, on earlier meshes.
    Newton::Effort effort_so_far;
    bool           is_in_step = false, knows_stages = false;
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
    : first_law(materials.law(0))
    , self(std::make_unique<Implementation>(*this, bonds, materials, conditions, loading, settings))
  {
  }

  template <int dim>
  Evolution<dim>::Evolution(AdaptiveBody<dim>    &body,
                            const Loading        &loading,
                            const SolverSettings &settings)
    : first_law(body.materials.law(0))
    , mesh_refiner(std::make_unique<Refiner<dim>>(body))
    , self(Implementation::on_mesh(*this, body.current, loading, settings))
  {
  }

  template <int dim>
  void
  Evolution<dim>::swap_in(std::unique_ptr<Implementation> next)
  {
    self                    = std::move(next);
    AdaptiveBody<dim> &body = mesh_refiner->body;
    body.current            = self->mesh;
    if (body.on_refinement)
      fail_together_or_alone(self->communicator, patience, body.on_refinement);
  }

  template <int dim>
  void
  Evolution<dim>::follow_mesh(const std::vector<double> &record)
  {
    swap_in(
      Implementation::on_mesh(*this, mesh_refiner->mesh_of(record), self->loading, self->settings));
  }

  template <int dim>
  Evolution<dim>::~Evolution() = default;

  template <int dim>
  bool
  Evolution<dim>::finished() const
  {
    const Loading &loading = self->loading;
    return self->control.finished() || self->state.collapse != Collapse::none ||
           (loading.stop != Stop::last_step && self->has_lost_its_force()) ||
           (loading.stop == Stop::terminal_step && last.terminal);
  }

  template <int dim>
  bool
  Evolution<dim>::advance()
  {
    Outcome outcome = Outcome::outgrown;
    while (outcome == Outcome::outgrown)
      {
        const Snapshot before = state().save();
        if (finished())
          return false;
        self->is_in_step = true;
        std::unique_ptr<Implementation> next;
        try
          {
            outcome = self->take_step(before);
            if (outcome == Outcome::outgrown)
              next = self->refined();
          }
        catch (const Error &)
          {
            self->go_back_to(before);
            throw;
          }
        catch (...)
          {
            // Going back takes all ranks, and the others may not know of this exception.
            if (n_ranks(self->communicator) == 1)
              self->go_back_to(before);
            throw;
          }
        if (outcome == Outcome::abandoned)
          self->go_back_to(before);
        self->is_in_step = false;
        if (next)
          swap_in(std::move(next));
      }
    return outcome == Outcome::converged;
  }

  template <int dim>
  void
  Evolution<dim>::run(const std::function<void(const Step<dim> &)> &observer)
  {
    while (advance())
      if (observer)
        fail_together_or_alone(self->communicator, patience, [&] { observer(last); });
  }

  template <int dim>
  const Step<dim> &
  Evolution<dim>::step() const
  {
    return last;
  }

  template <int dim>
  PointFields<dim>
  Evolution<dim>::fields() const
  {
    return self->diagnostics.fields(self->equilibrium, self->bonds);
  }

  template <int dim>
  bool
  Evolution<dim>::separated() const
  {
    // The paper's bonds stay where a crack crosses them at a flat angle.
    return self->state.collapse != Collapse::none || self->state.parted ||
           self->has_lost_its_force() ||
           (first_law.model().is_the_papers() && self->state.force_left < 1e-2);
  }

  template <int dim>
  std::optional<double>
  Evolution<dim>::failure_load() const
  {
    return self->state.collapse == Collapse::under_force ? std::optional(self->control.state.load) :
                                                           std::nullopt;
  }

  template <int dim>
  std::optional<double>
  Evolution<dim>::softening_load() const
  {
    const double load = self->control.state.softening_load;
    return load != 0 ? std::optional(load) : std::nullopt;
  }

  template <int dim>
  bool
  Evolution<dim>::show_failure()
  {
    const bool tore = self->equilibrium.break_torn_bonds();
    self->diagnostics.update(self->equilibrium);
    return tore;
  }

  template <int dim>
  std::optional<unsigned int>
  Evolution<dim>::terminal_step() const
  {
    return last.terminal ? std::optional(self->control.state.n_stable_steps) : std::nullopt;
  }

  template <int dim>
  const std::vector<std::string> &
  Evolution<dim>::warnings() const
  {
    all_warnings = self->equilibrium.body->materials.warnings;
    for (const std::string &warning :
         mesh_refiner ? mesh_refiner->warnings() : std::vector<std::string>())
      all_warnings.push_back(warning);
    for (std::size_t k = 0; k < self->has_pressed.size() && finished(); ++k)
      if (self->has_pressed[k] == 0)
        all_warnings.push_back(concat(
          "Tool ",
          quote(self->conditions.tools()[k].name),
          " has never pressed on the body. Look at its Center, and at "
          "the sign and the size of its load; or add a support that holds the body against it."));
    return all_warnings;
  }

  template <int dim>
  double
  Evolution<dim>::progress() const
  {
    return self->control.progress();
  }

  template <int dim>
  const Bonds<dim> &
  Evolution<dim>::bonds() const
  {
    return self->bonds;
  }

  template <int dim>
  const BondLaw &
  Evolution<dim>::law() const
  {
    return first_law;
  }

  template <int dim>
  Equilibrium &
  Evolution<dim>::equilibrium() const
  {
    return self->equilibrium;
  }

  template <int dim>
  bool
  Evolution<dim>::is_between_steps() const
  {
    return !self->is_in_step;
  }

  template <int dim>
  StateRegistry
  Evolution<dim>::state()
  {
    if (self->is_in_step)
      throw SolverError(
        "The body is in the middle of a load step: advance() is still running, or was left by an "
        "exception that it could not recover from. Continue from the last checkpoint.");
    return self->registry();
  }

  template <int dim>
  void
  Evolution<dim>::follow_region()
  {
    self->follow_region();
  }

  template <int dim>
  void
  Evolution<dim>::resume()
  {
    self->find_stages();
    self->control.resume();
    const LoadCase current  = self->loads.at(self->control.state.load);
    self->state.supports    = current.free;
    self->state.eigenstrain = current.eigenstrain;
    self->equilibrium.follow_state();
    self->measure();
  }

  template class Evolution<2>;
  template class Evolution<3>;
} // namespace perideal
