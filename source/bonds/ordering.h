#pragma once

#include <perideal/bonds/point_cloud.h>

#include <vector>

namespace perideal::internal
{
  /**
   * The indices of @p sites in a good order: row by row if they lie on a grid, since neighbours of
   * consecutive points are then consecutive too; else along a space-filling curve.
   */
  std::vector<unsigned int>
  order_for_locality(const std::vector<Site> &sites, int dim);
} // namespace perideal::internal
