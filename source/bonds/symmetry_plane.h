#pragma once

#include <perideal/bonds/notch.h>
#include <perideal/bonds/point_cloud.h>

namespace perideal::internal
{
  /// A plane that the body is mirrored in.
  struct SymmetryPlane
  {
    /// Of unit length, into the body.
    Vec    inward;
    double offset;
    /// Places nearer than this are on it.
    double tolerance;

    double
    height_of(const Vec &place) const
    {
      return dot(inward, place) - offset;
    }

    bool
    holds(const Vec &place) const
    {
      return std::abs(height_of(place)) <= tolerance;
    }

    /// Whether it holds all corners of a Simplex or a SurfaceFace.
    template <typename Face>
    bool
    holds_all(const Face &face) const
    {
      return std::all_of(face.corners.begin(),
                         face.corners.begin() + face.n_corners,
                         [&](const Vec &corner) { return holds(corner); });
    }

    template <int dim>
    bool
    holds_all_of(const Notch<dim> &notch) const
    {
      const std::vector<Simplex> parts = notch.simplices();
      return std::all_of(parts.begin(), parts.end(), [&](const Simplex &part) {
        return holds_all(part);
      });
    }

    /// The mirror image of a direction.
    Vec
    image_of(const Vec &direction) const
    {
      return direction - 2 * dot(direction, inward) * inward;
    }
  };

  /// The planes of a body, and the fronts of the cracks that lie in them without being notches.
  struct Symmetries
  {
    std::vector<SymmetryPlane> planes;
    std::vector<Rim>           rims;
  };

  /// Where the part of the surface in a @p plane that is @p intact ends and the rest begins, to
  /// whatever fraction of a face. All ranks get all. Collective.
  template <int dim>
  std::vector<Rim>
  rims_in_plane(const PointCloud<dim>                  &points,
                const SymmetryPlane                    &plane,
                const std::function<bool(const Vec &)> &intact);
} // namespace perideal::internal
