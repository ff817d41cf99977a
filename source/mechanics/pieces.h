#pragma once

#include "base/disjoint_sets.h"
#include "bonds/bond_data.h"

#include <vector>

namespace perideal::internal
{
  /// The parts of the body that intact bonds and finite elements hold together.
  struct Pieces
  {
    /// For each owned point, whether its piece is not held, and whether it is
    /// loaded.
    std::vector<bool> loose, loaded;
    /// Whether none has a load, or supports that move apart.
    bool all_follow_their_supports = false;
  };

  /// @p free is 0 on the components of @p u that are prescribed, and @p held is 1 on the points
  /// that anything else holds. Collective.
  Pieces
  find_pieces(const BondData &bonds,
              const Field    &free,
              const Field    &u,
              const Field    &load,
              const Field    &held);

  /// Gives each local point the largest of the @p marks in its set, over all ranks. Collective.
  void
  spread_maxima(const BondTable &table, DisjointSets &sets, Field &marks);
} // namespace perideal::internal
