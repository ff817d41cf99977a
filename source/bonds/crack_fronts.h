#pragma once

#include "bonds/symmetry_plane.h"

#include <optional>

namespace perideal::internal
{
  /// The tip of a crack, or in 3D a place on its front.
  struct CrackFront : Rim
  {
    /// Of the mesh there.
    double spacing;
    /// For a notch, the tip or a piece of the front. For a slit or a wedge, it has no corners.
    Simplex of_notch = {};
    /// How far the crack reaches back, or half of that if it ends in another front; and how far it
    /// is to any other surface, or half of the way to another tip. Either may be infinite.
    double length = HUGE_VAL, ligament = HUGE_VAL;
    /// Of the wall that the front runs through. It is infinite in 2D, and where there is no wall.
    double thickness = HUGE_VAL;
    /// Whether its crack ends in another front, and not at the surface.
    bool is_inner = false;

    /// The length that the horizon must be small against. A sliver of a ligament breaks early, and
    /// does not decide the peak.
    double
    scale() const
    {
      return std::isfinite(length) ? std::min(length, std::max(ligament, length / 4)) : ligament;
    }

    /// The d for which a notch that is d shorter, and has a process zone of this @p extension c,
    /// fails as the sharp crack does. With g(a) the energy release rate, Bazant's law of the size
    /// effect asks for g(a - d) + c g'(a - d) = g(a), so d = c - c^2 g'' / (2 g') to second order.
    /// For a deep crack, g goes with ligament^-p: p is 3 if the ligament bends, and 1 if it cannot.
    double
    drawn_back_by(const double extension) const
    {
      const double p = is_inner ? 1 : 3;
      return extension > 0 ?
               std::min(extension / (1 + (p + 1) / 2 * extension / ligament), length / 2) :
               0;
    }
  };

  /// Those that exist before any load: of the @p notches, of cracks in planes of symmetry, and of
  /// slits and sharp wedges in the @p mesh, which may be null. All ranks get all. Collective.
  template <int dim>
  std::vector<CrackFront>
  find_crack_fronts(const PointCloud<dim>              &points,
                    const dealii::DoFHandler<dim, dim> *mesh,
                    const std::vector<Notch<dim>>      &notches,
                    const Symmetries                   &symmetries = {});

  /// Sets the members from `length` on. Collective.
  template <int dim>
  void
  measure_fronts(const PointCloud<dim>            &points,
                 const std::vector<SymmetryPlane> &planes,
                 std::vector<CrackFront>          &fronts);

  /// The one with the least scale. The ends of a front in 3D are near everything, so there the
  /// least quarter does not count.
  std::optional<CrackFront>
  deciding_front(std::vector<CrackFront> fronts, int dim);
} // namespace perideal::internal
