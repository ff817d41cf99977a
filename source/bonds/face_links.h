#pragma once

#include "bonds/bond_table.h"

namespace perideal::internal
{
  /**
   * How the points on one face of a crack see the other. The gap at point i is
   *
   *     g_i = gaps_i + the sum over its links of near . (u_j - u_i).
   *
   * The vectors `near` add up to its normal, and are such that no rigid motion changes the gap.
   */
  struct FaceLinks
  {
    struct Link
    {
      unsigned int point, neighbor;
      /// `far` is the `near` of the neighbour's link back to the point.
      Vec near, far;
    };

    /// Those of the owned points, in their order.
    std::vector<Link> links;
    /// On the local points: the unit normal toward the other face, the force of a unit overlap, and
    /// the gap at rest. They are empty if no rank has a link.
    Field normals, stiffnesses, gaps;
  };
} // namespace perideal::internal
