#pragma once

#include "bonds/bond_data.h"
#include "mechanics/bond_materials.h"

namespace perideal::internal
{
  /**
   * The faces of notches and cracks, from the broken bonds.
   *
   * At each point, the jump of the displacement is that which explains the openings of its broken
   * bonds best. The gap is the part of that along the normal, and the stiffness is what those bonds
   * would have against it if the faces were free to slide. So a crack that is pressed shut is as
   * stiff as the body was. Points that are 1 in @p loose, which may be empty, touch nothing.
   * Collective.
   */
  FaceLinks
  find_crack_faces(const BondData &bonds, const BondMaterials &materials, const Field &loose);
} // namespace perideal::internal
