#pragma once

#include <perideal/mesh/mesh_data.h>

namespace perideal::internal
{
  /// Face @p face (from zero) of a cell in the order of Abaqus; in 2D, the edge. The caller
  /// ensures face < n_faces(cell.shape).
  Element
  face_of(const Element &cell, unsigned int face);

  unsigned int
  n_faces(Shape shape);
} // namespace perideal::internal
