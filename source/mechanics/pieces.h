#pragma once

#include "bonds/bond_data.h"

#include <vector>

namespace perideal::internal
{
  /// The parts of the body that intact bonds and finite elements hold together.
  struct Pieces
  {
    /// For each owned point, whether its piece has no prescribed component, and whether it is
    /// loaded.
    std::vector<bool> loose, loaded;
  };

  /// @p free is 0 on prescribed components. Collective.
  Pieces
  find_pieces(const BondData &bonds, const Field &free, const Field &load);
} // namespace perideal::internal
