#pragma once

#include "mesh/formats/raw_mesh.h"

namespace perideal::internal
{
  /// The name of a set that shares @p name with sets of other kinds, such as "nodes:Grip".
  std::string
  qualified(const std::string &name, SetKind kind);

  /// Moves the sets that are not empty, and their aliases, into the one name space of @p result.
  void
  move_sets(RawMesh &mesh, MeshData &result);
} // namespace perideal::internal
