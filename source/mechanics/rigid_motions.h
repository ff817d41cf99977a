#pragma once

#include <perideal/base/geometry.h>

#include <mpi.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /// One prescribed component of one point.
  struct Support
  {
    Vec position;
    int axis;
  };

  /// In words, the rigid motions of a body that the supports of all ranks do not prevent.
  std::vector<std::string>
  free_rigid_motions(int                         dim,
                     const std::vector<Support> &supports,
                     const Box                  &body,
                     MPI_Comm                    communicator);
} // namespace perideal::internal
