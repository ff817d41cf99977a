#include "mechanics/material_map.h"
#include "material/laws.h"

#include <algorithm>

namespace perideal::internal
{
  const BondLaw &
  MaterialMap::of_bond(const unsigned int i, const unsigned int j)
  {
    const std::size_t a = std::min(material_of(i), material_of(j)),
                      b = std::max(material_of(i), material_of(j));
    if (a == b)
      return laws[a];
    if (const auto known = joints.find({a, b}); known != joints.end())
      return known->second;
    const Interface given = interfaces.count({a, b}) > 0 ? interfaces.at({a, b}) : Interface();
    return joints
      .emplace(std::pair(a, b),
               joint_law(laws[a], laws[b], given.fracture_energy, given.tensile_strength))
      .first->second;
  }

  bool
  MaterialMap::has_memory() const
  {
    return std::any_of(laws.begin(),
                       laws.end(),
                       [](const BondLaw &law) { return law.formula().properties.has_memory; }) ||
           std::any_of(interfaces.begin(), interfaces.end(), [](const auto &entry) {
             return entry.second.tensile_strength.has_value();
           });
  }
} // namespace perideal::internal
