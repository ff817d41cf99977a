#pragma once

#include <perideal/mesh/read_mesh.h>

#include "mesh/formats/raw_mesh.h"

namespace perideal::internal
{
  /// Establishes what MeshData promises, whatever the format, or throws an InputError.
  MeshData
  clean_up(RawMesh mesh, const MeshFile &file, int dim);
} // namespace perideal::internal
