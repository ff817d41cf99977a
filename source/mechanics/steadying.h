#pragma once

#include "mechanics/fixtures.h"

namespace perideal::internal
{
  /// The components of owned points that must be held besides, so that the tools of @p fixtures
  /// prevent all the rigid @p motions; see Fixtures::steadied. Collective.
  std::vector<std::pair<unsigned int, int>>
  find_steadied(const Fixtures                 &fixtures,
                const std::vector<RigidMotion> &motions,
                const BondData                 &bonds);

  /// Whether the body can get away from one @p tool by the rigid @p motions, without moving at any
  /// other. Collective.
  bool
  can_escape(const Fixture                  &tool,
             const Fixtures                 &fixtures,
             const std::vector<RigidMotion> &motions,
             MPI_Comm                        communicator);
} // namespace perideal::internal
