#pragma once

#include "solver/equilibrium.h"

namespace perideal::internal
{
  struct LoadStep
  {
    Newton::Outcome outcome;
    /// How much of the way to the new load the body got. It is in equilibrium there.
    double fraction;
    /// If the step began at rest: the largest rho at the new load, if bonds were linear; else 0.
    double linear_stretch = 0;
  };

  /// Says, from the nodal forces of an iterate, whether to go on.
  using Watch = std::function<bool(const Field &nodal_forces, bool at_target)>;

  /**
   * Takes a body, whose state is @p start, to the load @p target, in as many parts as that takes: a
   * part is short enough not to tear bonds, and one that fails is halved. If the body gives way
   * under a force, the load at which it does is found to within a share of the whole way, which
   * @p resolution gives from the share that is done. Collective.
   */
  LoadStep
  step_to_load(Equilibrium                              &body,
               const Snapshot                           &start,
               const LoadCase                           &target,
               const std::function<double(double done)> &resolution,
               const Watch                              &watch);
} // namespace perideal::internal
