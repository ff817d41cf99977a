#pragma once

#include <perideal/mesh/mesh_data.h>
#include <perideal/mesh/size_field.h>

#include "mesh/curved_faces.h"

#include <mpi.h>

namespace perideal::internal
{
  /// A triangle or tetrahedron of a refined mesh.
  struct Leaf
  {
    std::array<Vec, 4> corners;
    /// Of the vertices. They are the same on all ranks, and tell the lips of a slit apart.
    std::array<std::uint64_t, 4> names;
    /// Its number in the whole mesh, and its owner.
    std::uint64_t index;
    int           rank;
  };

  /**
   * Bisects each simplex of @p coarse at its longest edge that is too long for @p sizes, again and
   * again. Whether an edge is too long depends on its ends alone, so neighbours cut their common
   * face alike, and the mesh is conforming without any exchange. Wherever there are bonds, every
   * long edge is too long; so a field with more bonds leaves the cells there as they were.
   *
   * Returns this rank's cells and those that share a vertex with them, in order. Ranks get about
   * equal work. Throws MeshTooLarge. Collective.
   */
  std::vector<Leaf>
  bisect(const MeshData    &coarse,
         const CurvedFaces &curves,
         const SizeField   &sizes,
         double             max_cells,
         MPI_Comm           communicator);
} // namespace perideal::internal
