#pragma once

#include "mesh/formats/raw_mesh.h"

/// Tells the vertices that a writer has copied from those that are the lips of a slit. The argument
/// @p same is what representatives() returns for the vertices of the mesh.
namespace perideal::internal
{
  /// Whether a piece has several cells, and no two cells share a vertex.
  bool
  cells_share_no_vertex(const RawMesh &mesh);

  /// For each vertex, the one that replaces it when the pieces are joined at the faces that they
  /// share. Slits inside a piece stay open, also where they run on into the next piece.
  std::vector<unsigned int>
  joined_across_pieces(const RawMesh &mesh, const std::vector<unsigned int> &same);

  /// A vertex in the same place as another, to which no chain of cells connects it.
  std::optional<unsigned int>
  vertex_between_parts(const RawMesh &mesh, const std::vector<unsigned int> &same);

  /// A vertex in the middle of an edge of a cell, as local refinement leaves it.
  std::optional<unsigned int>
  hanging_vertex(const RawMesh &mesh, double tolerance);
} // namespace perideal::internal
