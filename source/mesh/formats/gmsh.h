#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads the content of a .msh file of version 1, 2 or 4, text or binary.
  RawMesh
  read_msh(const std::string &path, std::string_view bytes);

  /// Runs a .geo script and meshes its model. Gmsh has one global state, which this sets up and
  /// tears down, so the caller must not be using the Gmsh API at the time.
  RawMesh
  read_geo(const std::string &path, int dim);

  struct GmshType
  {
    Shape        shape;
    unsigned int n_nodes;
  };

  /// The element with this type number. Fails at @p place if it is not supported.
  GmshType
  gmsh_type(std::int64_t type, const RawMesh &mesh, Place place);

  /// The key of a physical group, for 0 <= @p dim <= 3.
  Groups::key_type
  physical_group(std::int64_t dim, std::int64_t tag);
} // namespace perideal::internal
