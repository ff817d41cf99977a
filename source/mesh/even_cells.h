#pragma once

#include "mesh/curved_faces.h"

#include <optional>

/// Prepares a mesh for local refinement. The results have vertices and cells, and no sets.
namespace perideal::internal
{
  /// Cuts each triangle or quadrilateral into four.
  MeshData
  quartered(const MeshData &mesh, const CurvedFaces &curves);

  /**
   * Halving a quadrilateral or hexahedron in all directions keeps it as stretched as it was. So
   * this halves whole rows of them across their length, until all are about as wide as long.
   * Returns nothing if that does not end soon, or if there are other cells.
   */
  std::optional<MeshData>
  with_even_cubes(const MeshData &mesh, const CurvedFaces &curves);

  /// Cuts quadrilaterals and hexahedra into simplices that fit together, without new vertices.
  MeshData
  as_simplices(const MeshData &mesh);
} // namespace perideal::internal
