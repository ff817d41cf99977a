#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads a point cloud of Peridigm or PeriLab, given its decoded text.
  RawMesh
  read_point_list(const std::string &path, std::string_view text);

  /// Adds the points listed in a file, counted from one, as a set named after that file.
  void
  read_node_set(const std::string &path, std::string_view text, RawMesh &mesh);
} // namespace perideal::internal
