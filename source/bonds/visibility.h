#pragma once

#include <perideal/bonds/point_cloud.h>

#include <vector>

/**
 * Whether a bond stays inside the body. Each surface point is moved a hair into the body; then a
 * bond leaves it exactly if it meets a face of the surface. That holds for bonds along the
 * surface, across a hole from rim to rim, and between the coincident lips of a slit.
 */
namespace perideal::internal
{
  /// Sets Site::inward on the surface.
  void
  find_inward_directions(const std::vector<SurfaceFace> &faces, std::vector<Site> &sites);

  /// The faces that a bond could cross: all but those in a wall of the body's bounding box.
  std::vector<Simplex>
  find_obstacles(const std::vector<SurfaceFace> &faces, const Box &body, int dim);

  /// Whether the bond between two points meets a segment (2D) or triangle (3D) of the surface.
  bool
  is_blocked(const Site &from, const Site &to, const Simplex &obstacle);
} // namespace perideal::internal
