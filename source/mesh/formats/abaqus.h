#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads an Abaqus input file, given its decoded text.
  RawMesh
  read_abaqus(const std::string &path, std::string_view text);
} // namespace perideal::internal
