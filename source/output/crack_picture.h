#pragma once

#include <perideal/bonds/bonds.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /// A view of the damage along one axis. Its size does not grow with the number of points.
  struct CrackPicture
  {
    std::string caption, png;
    int         width, height;
  };

  /// One view in 2D, three in 3D. Collective; only rank 0 gets them.
  template <int dim>
  std::vector<CrackPicture>
  draw_crack(const Bonds<dim> &bonds);

  /// The damage that gets the darkest colour: that of a point on a crack's face.
  constexpr double darkest_damage = 0.5;

  /// Red, green and blue for a damage from 0 to darkest_damage.
  std::array<unsigned char, 3>
  damage_color(double damage);
} // namespace perideal::internal
