#pragma once

#include "mechanics/bond_materials.h"

namespace perideal::internal
{
  /**
   * The intact bonds of the owned points whose ends a crack has moved apart, in any direction, by
   * the elongation that would break them. A bond feels only the part of that along itself, so
   * one that crosses at a flat angle would hold the faces together, or lock them as they slide.
   * Stretched bonds get three times as long to spend their energy, which leaves under 2 % of the
   * fracture energy. The rotation and the strain of the faces do not count. Collective.
   */
  std::vector<BondAt>
  bonds_across_cracks(const BondMaterials &materials, const Deformation &state);
} // namespace perideal::internal
