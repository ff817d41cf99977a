#pragma once

#include "mechanics/opening_constraint.h"
#include "solver/equilibrium.h"
#include "solver/stages.h"

namespace perideal::internal
{
  /**
   * Takes steps whose load is unknown, and so traces snap-backs. It prescribes an opening c . u
   * with an OpeningConstraint, under which the states on a snap-back are stable, so the usual
   * descent finds them. The secant method then adjusts the load until the constraint carries no
   * force.
   *
   * A step that does not converge leaves the body as it was. All functions are collective.
   */
  class PathFollower
  {
  public:
    using LoadAt = std::function<LoadCase(double t)>;

    /// @p proceed says whether to go on. The body is in equilibrium at the load @p t.
    PathFollower(Equilibrium          &body,
                 LoadAt                load_at,
                 std::function<bool()> proceed,
                 double                t,
                 const Stages         &stages,
                 double                tolerance);

    /// Takes the opening of a gauge, @p direction . u, to @p goal.
    Newton::Outcome
    open(const Field &direction, double goal);

    /**
     * A step that dissipates about @p energy, or a small share of the stored energy if that is
     * zero, but does not go beyond the load @p bound. It holds the opening of the bonds that
     * softened in the last step, weighted by what they dissipated.
     */
    Newton::Outcome
    dissipate(double energy, double bound, double largest_stretch);

    /// The load that the body is at.
    double t;

  private:
    /// What the opening is. That of a gauge is the user's, and must be met. That of the softening
    /// bonds is only a means, so a step readily gives it up for another.
    enum class Opening
    {
      gauge,
      softening_bonds
    };

    /// Takes the opening @p direction . u to @p goal.
    Newton::Outcome
    hold(Opening which, const Field &direction, double goal);

    /// Whether a step of dissipation may not go to @p load.
    bool
    is_too_far(const double load) const
    {
      // The loads of earlier stages are kept.
      const double begin = stages.at(furthest, -furthest).end;
      return opening == Opening::softening_bonds &&
             ((load - furthest) * furthest > 0 || (load - begin) * furthest < 0);
    }

    /// One try, under the constraint. Gives `abandoned` too if it needs a load beyond `furthest`,
    /// or finds an `escape`.
    Newton::Outcome
    try_to_open(double goal, double most_share, bool &arrived);

    /// Finds the load at which the constraint carries no force. The step began at the opening
    /// @p from. @p watch is that of Equilibrium::descend().
    Newton::Outcome
    find_load(Descents &descents, double from, const std::function<bool()> &watch);

    /// Takes ordinary steps through the stages and the gaps that come before the gauge opens by
    /// @p goal.
    Newton::Outcome
    lead_up(const Field &direction, double goal);

    /// The change of u on the way to a load, by the secant stiffness.
    Field
    response_to(double load);

    /// The same for a unit change of t.
    Field
    response();

    /// Moves the free components by @p share of @p motion, and all else to the load @p to.
    void
    move(double share, const Field &motion, double to);

    /// An ordinary step, which ends early if the body would give way.
    Newton::Outcome
    load_to(double to);

    /// An ordinary step towards `furthest`. If it @p creeps, that is a short one.
    Newton::Outcome
    raise_load(double largest_stretch, bool creeps);

    /// The same from the start of a stage, where nothing is known of the size of t. It is shortened
    /// until it dissipates little.
    Newton::Outcome
    enter_stage();

    Equilibrium                       &body;
    const Subdomain                   &domain;
    const LoadAt                       load_at;
    const std::function<bool()>        proceed;
    const Stages                      &stages;
    const double                       tolerance;
    std::shared_ptr<OpeningConstraint> constraint;
    Opening                            opening  = Opening::gauge;
    double                             furthest = 0;
    /// Whether the last try needed a load beyond that.
    bool went_too_far = false;
    /// If the body has slipped from the opening in that try: the opening that would have held it.
    std::optional<Field> escape;
  };
} // namespace perideal::internal
