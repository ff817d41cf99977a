#pragma once

#include <perideal/material/bond_law.h>

#include <map>
#include <optional>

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

    struct MaterialMap;
  } // namespace internal
} // namespace perideal
