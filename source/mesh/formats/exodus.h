#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads the content of an Exodus II file.
  RawMesh
  read_exodus(const std::string &path, std::string_view bytes);
} // namespace perideal::internal
