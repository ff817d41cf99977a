#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads the content of any mesh file but a Gmsh script. The content tells the format; the
  /// extension of @p path decides only where it does not.
  RawMesh
  read_any_format(const std::string &path, std::string_view bytes);
} // namespace perideal::internal
