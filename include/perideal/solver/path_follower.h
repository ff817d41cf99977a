#pragma once

#include <perideal/solver/equilibrium.h>

namespace perideal::internal
{
  /**
   * Takes steps whose load is unknown. An opening c . u is held at a goal by a Tether, which makes
   * the states on a snap-back stable, so the usual descent finds them. The secant method then
   * looks for the load at which the tether pulls no more.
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
                 double                tolerance);

    /// Takes the opening @p direction . u to @p goal.
    Newton::Outcome
    open(const Field &direction, double goal);

    /**
     * A step that dissipates about @p energy, or a small share of the stored energy if that is
     * zero, but does not go beyond the load @p furthest. It holds the opening of the bonds that
     * softened in the last step, weighted by what they dissipated.
     */
    Newton::Outcome
    dissipate(double energy, double furthest, double largest_strain);

    /// The load that the body is at.
    double t;

  private:
    /// One try, with a tether in place. Gives `abandoned` too if it needs a load beyond `bound`.
    Newton::Outcome
    try_to_open(double goal, double most_share, bool &arrived);

    /// Finds the load at which the tether is slack. The step began at the opening @p from.
    Newton::Outcome
    slacken(double from);

    /// The change of u for a unit change of t, by the secant stiffness.
    Field
    response();

    /// Moves the free components by @p share of @p motion, and all else to the load @p to.
    void
    move(double share, const Field &motion, double to);

    /// An ordinary step, which ends early if the body would give way.
    Newton::Outcome
    load_to(double to);

    Equilibrium                &body;
    const Region               &region;
    const LoadAt                load_at;
    const std::function<bool()> proceed;
    const double                tolerance;
    std::optional<double>       bound;
    bool                        is_at_bound = false;
  };
} // namespace perideal::internal
