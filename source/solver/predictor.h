#pragma once

#include "mechanics/energy.h"
#include "mechanics/state_registry.h"
#include "solver/body_state.h"

#include <optional>

namespace perideal::internal
{
  /// Guesses from the last steps how the displacement changes in the next. All functions are
  /// collective.
  class Predictor
  {
  public:
    /// @p state must outlive this.
    explicit Predictor(const BodyState &state)
      : last_change(state.u)
      , state(state)
      , last_force_change(state.u)
      , bend(state.u)
      , last_fixture_change(state.fixtures)
    {
    }

    void
    declare_state(StateRegistry &registry);

    /**
     * Sets the free components of @p change, whose others are given, if the load changes as it did
     * in the last step or grows in proportion. Returns nothing if neither is so; else the ratio of
     * this step to the last, or 0 if it does not continue that. A body @p with_memory does not go
     * back the way that it came, nor go on for several times as far as it softened.
     */
    std::optional<double>
    predict(const Energy &energy, const LoadChange &load, bool with_memory, Field &change) const;

    /// The factor by which a change of the load is a multiple of the load itself, if it is.
    std::optional<double>
    growth(const Energy &energy, const LoadChange &load, const Field &change) const;

    /// Notes the step from @p before; unless it was @p smooth, it says nothing of the next.
    void
    record(const Energy &energy, const Snapshot &before, bool smooth);

    /// Then notes how that step, which was @p ratio times as long, differed from the one before.
    void
    record_bend(const Energy &energy, const Snapshot &before, double ratio);

    /**
     * Then, if the step was as long as the last, notes whether its @p guess had to be corrected.
     * Only such steps tell anything new. So the curve is made to pass through the last three of
     * them, and not through the last three steps, where it would magnify what the solver has left.
     */
    void
    record_correction(const Energy &energy, const Field &guess, double ratio, bool was_corrected);

    /// Whether nothing has happened yet that makes the displacement other than a series of odd
    /// powers of a proportional load.
    bool is_elastic = false;

    /// A contact does not grow in proportion to the load, and a gap does not grow at all. So with
    /// tools, the displacement is scaled by this much at most.
    bool   has_tools   = false;
    double most_growth = 0.1;

    /// The change of u in the last step, if that was smooth; else zero. Along a path, also that of
    /// t.
    Field  last_change;
    double last_load_change = 0;

  private:
    /// The factor by which a change of the load is a multiple of @p motion, @p force and @p
    /// fixtures, if it is.
    std::optional<double>
    ratio_to(const BondTable           &table,
             const LoadChange          &load,
             const Field               &change,
             const Field               &motion,
             const Field               &force,
             const std::vector<double> &fixtures) const;

    const BodyState &state;
    /// Likewise that of the applied force; and if the step before was smooth too, the second
    /// difference of u.
    Field               last_force_change, bend;
    std::vector<double> last_fixture_change;
    /// How many steps lie between now and the last correction, and between the last two, apart
    /// from one.
    std::array<double, 2> uncorrected{};
  };
} // namespace perideal::internal
