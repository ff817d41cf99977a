#pragma once

#include "mesh/formats/raw_mesh.h"

namespace perideal::internal
{
  /// Cells that cover the plane polygon with these corners, and use them all: the polygon itself
  /// if it is a convex quadrilateral, and triangles otherwise. None if it cannot be cut into such.
  std::vector<Element>
  cells_of_polygon(std::vector<unsigned int> corners, const std::vector<Position> &vertices);
} // namespace perideal::internal
