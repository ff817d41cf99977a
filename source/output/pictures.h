#pragma once

#include <perideal/bonds/bonds.h>

#include "output/canvas.h"

/// The pictures of the report. Drawing is collective.
namespace perideal::internal
{
  /// One view in 2D, three in 3D.
  template <int dim>
  std::vector<Picture>
  draw_crack(const Bonds<dim> &bonds);

  /// The cells, and where the bonds are. @p bonds must have a region.
  template <int dim>
  Picture
  draw_mesh(const Bonds<dim> &bonds);

  /// The damage that gets the darkest colour: that of a point on a crack's face.
  constexpr double darkest_damage = 0.5;

  /// For a damage from 0 to darkest_damage.
  Color
  damage_color(double damage);
} // namespace perideal::internal
