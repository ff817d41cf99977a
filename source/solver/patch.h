#pragma once

#include "mechanics/energy.h"

#include <optional>

namespace perideal::internal
{
  /**
   * The part of @p parent round the points whose residual, times its weight if any, is at least
   * @p threshold. Unless it is @p in_place, it reaches well beyond them, since a crack tip moves
   * on. Nothing, if that is not a small part of it. Collective.
   */
  std::optional<Subdomain>
  find_patch(const Energy    &energy,
             const Subdomain &parent,
             const Field     &residual,
             const Field     *weights,
             bool             in_place,
             double           threshold);

  /// The slices of @p parent whose forces change when the points of @p patch move. Collective.
  Subdomain
  with_fringe(const Energy &energy, const Subdomain &parent, const Subdomain &patch);
} // namespace perideal::internal
