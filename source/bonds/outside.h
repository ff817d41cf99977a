#pragma once

#include <perideal/bonds/point_cloud.h>

namespace perideal::internal
{
  /// For each of the @p places, which are the same on all ranks, whether the nearest faces of the
  /// @p surface look at it. A place on the surface is inside. Collective.
  std::vector<bool>
  are_outside(const std::vector<Vec>         &places,
              const std::vector<SurfaceFace> &surface,
              MPI_Comm                        communicator);
} // namespace perideal::internal
