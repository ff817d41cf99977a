#pragma once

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
    explicit CellLocator(const BondData &bonds);

    /// The cell that holds a place, or else the one that misses it least, if any is near.
    std::optional<Location>
    locate(const Vec &place) const;

    /// Of a cell, with a margin.
    Box
    box_of(unsigned int cell) const;

  private:
    const BondTable &table;
    const Coupling  &coupling;
    BoxTree          tree{{}};
  };
} // namespace perideal::internal
