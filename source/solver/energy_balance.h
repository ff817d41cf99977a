#pragma once

#include "mechanics/state_registry.h"
#include "solver/body_state.h"

#include <optional>

namespace perideal::internal
{
  /// What the descents from one equilibrium to the next have done.
  struct Descents
  {
    /// Whether any was unstable, and whether any met negative curvature.
    bool jumped = false, was_indefinite = false;
    /// Of the body's energy, in all of them.
    double fall = 0;
    /// If they were at a constant load: the work up to the predicted state that they began in.
    std::optional<double> predicted_work;
    /// If it is known: DiscreteBody::eigenstrain_power() of the first equilibrium, over the step.
    std::optional<double> first_power;
  };

  /// The energies of Step, each measured by itself; doc/output.md has the rules.
  struct EnergyBalance
  {
    void
    declare_state(StateRegistry &state);

    /// Adds a step that took the @p work of the trapezoidal rule. @p lost_balance says whether
    /// bonds broke in it, or just before it.
    void
    finish_step(double work, const Descents &descents, bool lost_balance);

    double stored = 0, external_work = 0, dissipated = 0, released = 0;
    /// The most so far.
    double most_stored = 0;
    /// See DiscreteBody::pressure_times_volume().
    double pressure_work = 0;
  };

  /// Of the supports and forces, by the trapezoidal rule, from @p before to a state in which the
  /// body has the given @p gradient. Fixtures act on the points that are 1 in @p held, which may be
  /// empty. Collective.
  double
  boundary_work(const Snapshot  &before,
                const BodyState &state,
                const Field     &gradient,
                const Field     &held,
                const BondTable &table);
} // namespace perideal::internal
