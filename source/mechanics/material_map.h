#pragma once

#include <perideal/material/bond_law.h>
#include <perideal/mechanics/mixture.h>

#include <cstdint>
#include <vector>

namespace perideal::internal
{
  /// Materials, bound to the points and cells of a body.
  struct MaterialMap
  {
    std::vector<BondLaw> laws;
    Interfaces           interfaces;
    /// Indices into `laws`. With one material, there are none.
    std::vector<std::uint16_t> of_points = {}, of_cells = {};
    /// Of the bonds between two materials that meet on this rank, keyed like Interfaces.
    std::map<std::pair<std::size_t, std::size_t>, BondLaw> joints = {};

    std::size_t
    material_of(const unsigned int point) const
    {
      return laws.size() == 1 ? 0 : of_points[point];
    }

    const BondLaw &
    of_point(const unsigned int point) const
    {
      return laws[material_of(point)];
    }

    const BondLaw &
    of_cell(const unsigned int cell) const
    {
      return laws[laws.size() == 1 ? 0 : of_cells[cell]];
    }

    /// Makes it, if it is a new joint. That can throw an InputError, on this rank alone.
    const BondLaw &
    of_bond(unsigned int i, unsigned int j);

    /// For a bond whose law has been made.
    const BondLaw &
    of_bond(const unsigned int i, const unsigned int j) const
    {
      const std::size_t a = material_of(i), b = material_of(j);
      return a == b ? laws[a] : joints.at({std::min(a, b), std::max(a, b)});
    }

    /// Whether the law of any material or interface has a memory.
    bool
    has_memory() const;
  };
} // namespace perideal::internal
