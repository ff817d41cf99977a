#pragma once

#include <perideal/base/geometry.h>

#include <deal.II/base/point.h>

#include <optional>
#include <vector>

namespace perideal
{
  namespace internal
  {
    /// A place on the end or edge of a crack, and the direction in which it would grow straight on.
    struct Rim
    {
      Vec position, ahead;
      /// Along the edge; in 2D, z.
      Vec along;
      /// Of the part of the edge that it is the middle of.
      double width = 0;
    };
  } // namespace internal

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
    /// Where the bond between two points crosses it, if it does.
    std::optional<internal::Vec>
    crossing(const dealii::Point<dim> &a, const dealii::Point<dim> &b) const;

    /// Of unit length, at a @p place on it.
    internal::Vec
    normal_at(const internal::Vec &place) const;

    /// Segments or triangles that hold it; for a polygon that is not convex, also a little more.
    std::vector<internal::Simplex>
    simplices() const;

    /// Both ends, or places along its edges that are at most @p step apart.
    std::vector<internal::Rim>
    rim(double step) const;

    const internal::Box &
    bounding_box() const
    {
      return box;
    }
    /// @endcond

  private:
    std::optional<internal::Vec>
    crosses_polyline(const internal::Vec &a, const internal::Vec &b, double tolerance) const;

    std::optional<internal::Vec>
    crosses_polygon(const internal::Vec &a, const internal::Vec &b, double tolerance) const;

    std::vector<internal::Vec> corners;
    internal::Vec              normal;
    internal::Box              box;
  };
} // namespace perideal
