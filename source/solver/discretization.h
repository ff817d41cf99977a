#pragma once

#include <perideal/solver/adaptive_body.h>
#include <perideal/solver/fit_weights.h>

#include "mechanics/band_growth.h"

namespace perideal::internal
{
  /// A mesh, and all that is bound to it.
  template <int dim>
  struct Discretization
  {
    /// Null for a point cloud. It owns nothing if the mesh is the user's.
    std::shared_ptr<const dealii::DoFHandler<dim, dim>> dof_handler;
    std::unique_ptr<PointCloud<dim>>                    points;
    std::unique_ptr<Bonds<dim>>                         bonds;
    std::unique_ptr<BoundaryConditions<dim>>            conditions;
    std::optional<FitReport>                            fit;

    /// Only of an AdaptiveBody: what it was made from.
    Resolution resolution;
    Band       band{};
    SizeField  sizes;
  };
} // namespace perideal::internal
