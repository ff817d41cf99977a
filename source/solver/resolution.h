#pragma once

#include <perideal/solver/adaptive_body.h>

#include "bonds/crack_fronts.h"

namespace perideal::internal
{
  /// The spacing that a body needs round its cracks, from the points of its given mesh. If it
  /// cannot have that, this adds to @p warnings. doc/resolution.md has the rules. Collective.
  template <int dim>
  Resolution
  choose_resolution(const PointCloud<dim>                   &points,
                    const std::vector<CrackFront>           &fronts,
                    const Materials<dim>                    &materials,
                    const typename AdaptiveBody<dim>::Setup &setup,
                    Mesher<dim>                             &mesher,
                    std::vector<std::string>                &warnings);
} // namespace perideal::internal
