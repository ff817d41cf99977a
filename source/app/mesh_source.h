#pragma once

#include <perideal/mesh/mesh_data.h>

#include "app/parameters.h"

#include <mpi.h>

namespace perideal::internal
{
  /// The key of the Mesh section that gives its cells: "File", "Geometry" or "Box".
  std::string
  source_key(const Section &mesh);

  /// That of a File or a Geometry. Collective.
  MeshData
  read_mesh_source(const Section &mesh, int dim, MPI_Comm communicator);
} // namespace perideal::internal
