#pragma once

#include <perideal/material/bond_law.h>
#include <perideal/solver/settings.h>

#include "mechanics/state_registry.h"
#include "solver/stages.h"

#include <vector>

namespace perideal::internal
{
  /**
   * Chooses the loads of the steps.
   *
   * Under adaptive control, the force that does work on t is F(t). A body only gets softer, so
   * within a step from t0 to t1, F stays below F(t0) t1 / t0. A step is taken back unless that
   * bound is within `accuracy` of the largest force seen: no higher peak can hide in it.
   *
   * With a load that is kept, a gap or a contact, F is not in proportion to t. Then t counts from
   * the *origin* at which the line through an earlier step has no force. A step that has no such
   * line yet must not crack the body, unless it is short. No step passes the border of a Stage.
   */
  class StepControl
  {
  public:
    static constexpr double accuracy = 0.004;
    /// The longest step while a crack grows, as a share of the load.
    static constexpr double cracking_step = 0.03;

    struct State
    {
      unsigned int n_steps = 0, n_stable_steps = 0;
      double       load = 0;
      /// The length of the next adaptive step, and the index of the value that it heads for.
      double       length      = 0;
      unsigned int heading_for = 0;
      /// The last such value that was reached.
      double reached = 0;
      /// F at the last step, and the largest so far.
      double force = 0, peak = 0;
      /// The largest size that t has had.
      double highest_load = 0;
      /// The load at which the first bond softens, by the linear response; 0 until that is known.
      double softening_load = 0;
      /// Only if the loads are not in proportion to t.
      double origin       = 0;
      bool   knows_origin = false;
    };

    /// Throws an InputError if the loading cannot be followed with the other two.
    StepControl(const Loading &loading, Scheme scheme, Breaking breaking);

    void
    declare_state(StateRegistry &registry);

    bool
    finished() const;

    double
    next_load() const;

    /// Whether the loads are found by following a path. next_load() is then an opening, or the
    /// furthest that a step of dissipation may go.
    bool
    follows_path() const
    {
      return control == Control::opening || (control == Control::dissipation && state.n_steps > 0);
    }

    /// The least force with which the step to next_load() can stand.
    double
    least_force() const;

    /// Whether the step to next_load() is too long to stand if it cracks the body.
    bool
    is_blind() const;

    /// @p cracked says whether bonds broke or jumped in the step, which began with @p first_force.
    /// The forces are positive if they do work.
    void
    accept(double load, double first_force, double force, bool cracked);

    /// F, from a force that has a sign.
    double
    size_of(const double force) const
    {
      return stages.is_proportional ? std::abs(force) : std::max(force, 0.);
    }

    /// That of the next step.
    Stage
    stage() const;

    /// Call after `state` has been set, perhaps from a loading that ended earlier.
    void
    resume();

    /// Whether the next step is longer than those of a growing crack, and may be shortened.
    bool
    is_long_step() const;

    /// Shortens the next step.
    void
    reject();

    /// The share of the loading that is done.
    double
    progress() const;

    State state;
    /// Set them before the first step.
    Stages stages;

  private:
    /// Whether each value is a step.
    bool
    counts_steps() const
    {
      return control == Control::fixed || control == Control::opening;
    }

    /// The longest step in the present stage.
    double
    longest_now() const;

    /// What the lengths of steps are shares of.
    double
    scale() const;

    Control control;
    /// Under adaptive control, only the first, the last and the turning points.
    std::vector<double> values;
    double              longest = 0;
  };
} // namespace perideal::internal
