#pragma once

#include <deal.II/base/point.h>

#include <array>

namespace perideal
{
  /// The tip of a crack, or in 3D a station on its front.
  template <int dim>
  struct CrackTip
  {
    /// Before the body is deformed.
    dealii::Point<dim> position;
    /// The stress intensity factors K_I, K_II and K_III.
    std::array<double, 3> intensity{};
    /// J: the energy that a unit of new area would set free.
    double energy_release_rate = 0;
  };
} // namespace perideal
