#pragma once

#include <perideal/material/bond_law.h>

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace perideal
{
  /// What holds two materials together.
  struct Interface
  {
    std::optional<double> fracture_energy = std::nullopt;
    /// Without it, a fracture energy below the materials' lowers the strength by its root.
    std::optional<double> tensile_strength = std::nullopt;
  };

  namespace internal
  {
    /// By the lower and the higher index of the materials.
    using Interfaces = std::map<std::pair<std::size_t, std::size_t>, Interface>;

    /// Materials, bound to the points and cells of a body.
    struct Mixture
    {
      /// Both lists are empty if there is one material.
      std::vector<std::uint16_t> of_points, of_cells;
      std::vector<BondLaw>       laws;
      /// Of the bonds between two materials that meet on this rank, keyed like Interfaces.
      std::map<std::pair<std::size_t, std::size_t>, BondLaw> joints;
      Interfaces                                             interfaces;

      std::size_t
      material_of(const unsigned int point) const
      {
        return of_points.empty() ? 0 : of_points[point];
      }

      const BondLaw &
      of_point(const unsigned int point) const
      {
        return laws[material_of(point)];
      }

      const BondLaw &
      of_cell(const unsigned int cell) const
      {
        return laws[of_cells.empty() ? 0 : of_cells[cell]];
      }

      /// Makes it, if it is a new joint.
      const BondLaw &
      of_bond(int dim, unsigned int i, unsigned int j);
    };
  } // namespace internal
} // namespace perideal
