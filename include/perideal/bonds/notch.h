#pragma once

#include <perideal/base/geometry.h>

#include <deal.II/base/point.h>

#include <vector>

namespace perideal
{
  /**
   * A crack that exists before any load. In 2D it is a polyline, and a point on it belongs to the
   * left of its direction of travel. In 3D it is a flat polygon, and a point on it belongs to the
   * side of its right-hand normal. Its ends and edges are part of it.
   */
  template <int dim>
  class Notch
  {
  public:
    /// Throws an InputError if the points make no polyline or flat polygon.
    explicit Notch(const std::vector<dealii::Point<dim>> &points);

    /// Whether the bond between two points crosses the notch.
    bool
    separates(const dealii::Point<dim> &a, const dealii::Point<dim> &b) const;

    /// Whether @p point is within @p distance of the notch; for a polygon, perhaps only of its
    /// convex hull.
    bool
    is_near(const dealii::Point<dim> &point, double distance) const;

    /// @cond INTERNAL
    const internal::Box &
    bounding_box() const
    {
      return box;
    }
    /// @endcond

  private:
    bool
    crosses_polyline(const internal::Vec &a, const internal::Vec &b, double tolerance) const;

    bool
    crosses_polygon(const internal::Vec &a, const internal::Vec &b, double tolerance) const;

    std::vector<internal::Vec> corners;
    internal::Vec              normal;
    internal::Box              box;
  };
} // namespace perideal
