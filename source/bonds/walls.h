#pragma once

#include <perideal/bonds/point_cloud.h>

namespace perideal::internal
{
  /// A line from the surface straight into the body, and the horizon and the cells' size there.
  struct Sounding
  {
    Vec    start, direction;
    double length, horizon, elongation;
  };

  /// Calls @p found with the thickness of the body, for each sounding that leaves it again through
  /// a face of this rank which is about parallel to its own. Collective.
  void
  find_walls(const std::vector<SurfaceFace>                      &faces,
             const std::vector<Sounding>                         &soundings,
             MPI_Comm                                             communicator,
             const std::function<void(const Sounding &, double)> &found);
} // namespace perideal::internal
