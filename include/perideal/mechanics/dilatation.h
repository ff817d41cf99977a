#pragma once

#include <perideal/bonds/bond_table.h>

namespace perideal::internal
{
  struct Skews
  {
    /// For each entry.
    AlignedVector<float> values;
    /// The largest that is left at a point, and whether that is negligible.
    double anisotropy = 0;
    bool   converged  = true;
  };

  /**
   * The mean stretch of a point's bonds is its dilatation only if they weigh all directions alike,
   * which they do not at a surface or on an irregular mesh. So the halves of a bond count with
   * 1 + skew and 1 - skew. This returns the least skews that make every point
   * isotropic. They leave the sum of both halves alone, and so the forces of a uniform strain.
   * They exist for fitted weights. Collective.
   */
  Skews
  find_skews(const BondTable &table, int max_iterations = 1000);
} // namespace perideal::internal
