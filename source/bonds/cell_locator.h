#pragma once

#include <perideal/bonds/point_cloud.h>

#include "bonds/bond_data.h"

namespace perideal::internal
{
  /// Finds the cell at a place, among those round the owned points.
  class CellLocator
  {
  public:
    struct Location
    {
      unsigned int cell;
      /// How far the place is outside the cell, as a share of its size.
      double misfit;
    };

    /// @p bonds must have a region, and outlive this.
    CellLocator(const BondData &bonds, const std::vector<SurfaceFace> &surface);

    /// The cell that holds a place, or else the one that misses it least, if any is near.
    std::optional<Location>
    locate(const Vec &place) const;

    /// Of a cell, with a margin. On the surface, that holds the arcs on which a finer mesh has
    /// points.
    Box
    box_of(unsigned int cell) const;

  private:
    const BondTable  &table;
    const Coupling   &coupling;
    std::vector<bool> is_on_surface;
    BoxTree           tree{{}};
  };
} // namespace perideal::internal
