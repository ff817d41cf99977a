#pragma once

#include "bonds/face_links.h"
#include "bonds/neighbor_search.h"

namespace perideal::internal
{
  /**
   * The places where the surface of a mesh faces itself across less than half a cell. Their points
   * need not match: each sees the displacement that the other lip has opposite it, by moving least
   * squares. The stiffnesses are for a unit modulus and thickness. Collective.
   */
  FaceLinks
  find_slit_lips(const BondTable                &table,
                 const Surroundings             &local,
                 const std::vector<SurfaceFace> &surface,
                 bool                            with_cells);
} // namespace perideal::internal
