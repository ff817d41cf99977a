#pragma once

#include "base/dense.h"
#include "mechanics/bond_materials.h"

namespace perideal::internal
{
  /**
   * The stress at an owned point: that of the uniform strain which best explains the forces in its
   * bonds. It is exact for a uniform strain on any mesh and at surfaces, where the sum of force
   * times arm is not, and it fades as bonds soften. Where a crack @p is_shut, its broken bonds say
   * nothing.
   */
  Square<3>
  bond_stress(const BondMaterials &materials,
              unsigned int         point,
              const Deformation   &state,
              bool                 is_shut);
} // namespace perideal::internal
