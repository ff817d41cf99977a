#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads an AVS UCD file as deal.II writes it, given its decoded text.
  RawMesh
  read_ucd(const std::string &path, std::string_view text);
} // namespace perideal::internal
