#pragma once

#include <perideal/mechanics/network.h>

#include <optional>

namespace perideal::internal
{
  /**
   * The part of @p parent round the points whose residual, times its weight if any, is at least
   * @p threshold. Nothing, if that is not a small part of it. Collective.
   */
  std::optional<Region>
  find_patch(const Network &network,
             const Region  &parent,
             const Field   &residual,
             const Field   *weights,
             double         threshold);

  /// The slices of @p parent whose forces change when the points of @p patch move. Collective.
  Region
  with_fringe(const Network &network, const Region &parent, const Region &patch);
} // namespace perideal::internal
