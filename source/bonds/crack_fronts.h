#pragma once

#include <perideal/bonds/bonds.h>

namespace perideal::internal
{
  /// The tip of a crack that exists before any load, or in 3D a place on its front.
  struct CrackFront
  {
    Vec position;
    /// How far the crack reaches back, or half of that if it ends in another front; and how far it
    /// is to any other surface, or half of the way to another tip. Either may be infinite.
    double length, ligament;
    /// Of the mesh there.
    double spacing;
    /// For a notch, the tip or a piece of the front. For a slit or a wedge, it has no corners.
    Simplex of_notch;
  };

  /// Those of the @p notches, and of slits and sharp wedges in the mesh. @p bonds must have a
  /// region. All ranks get all. Collective.
  template <int dim>
  std::vector<CrackFront>
  find_crack_fronts(const Bonds<dim> &bonds, const std::vector<Notch<dim>> &notches);
} // namespace perideal::internal
