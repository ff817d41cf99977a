#pragma once

#include <perideal/base/field.h>

namespace perideal::internal
{
  /// The supports and loads at one value of the load parameter, on the owned points.
  struct LoadCase
  {
    /// 0 where a component is prescribed, else 1.
    Field free;
    Field displacement, force;
    /// Empty if there is none.
    Field eigenstrain = {};
  };

  /// All that a body remembers, apart from the damage of its bonds.
  struct BodyState
  {
    Field u, applied, eigenstrain;
    /// LoadCase::free.
    Field supports;
    /// The gradient of the energy in the last equilibrium: applied forces plus reactions.
    Field nodal_forces;
    /// 1 on the points of loose pieces. They carry nothing, and are kept where they came to rest.
    Field frozen;
    /// The changes of u and of the applied force in the last step, if that was smooth; else zero.
    Field last_change, last_force_change;
    /// If the step before was smooth too, the second difference of u; else zero.
    Field bend;
    /// Under control by dissipation, the softening_direction() of the last step; else empty.
    Field softening;

    struct Totals
    {
      double stored = 0, external_work = 0, dissipated = 0, released = 0;
      /// The largest so far.
      double carried_force        = 0;
      double largest_displacement = 0;
      /// The largest nodal force of the cracked body under load, over the largest so far.
      double force_left = 1;
      /// As numbers, 0 or 1: whether the body has given way under a force (2 if the loaded part
      /// came off at the end of a path), and the terminal step has been reached.
      double gave_way = 0, terminal = 0;
      /// Likewise, whether bonds have broken since the last solve, as they do in a single pass,
      /// and whether a descent has met negative curvature.
      double unbalanced = 0, was_indefinite = 0;
      /// Counts the descents that were unstable.
      double n_jumps = 0;
      /// Of the last solve.
      double residual = 0;
      /// For following a path: the change of t that goes with `last_change`, the most that was
      /// stored, and the share by which the next step widens the softening bonds.
      double last_load_change = 0, most_stored = 0, widening = 0.05;
    } totals;
  };
} // namespace perideal::internal
