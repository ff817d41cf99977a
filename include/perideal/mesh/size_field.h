#pragma once

#include <perideal/base/geometry.h>

namespace perideal
{
  namespace internal
  {
    /// A place that needs a fine mesh: all within `radius` of a point, a segment or a triangle.
    struct SizeSource
    {
      Simplex core;
      double  radius, spacing;
      /// Whether it is a part of the band of bonds.
      bool has_bonds;
    };
  } // namespace internal

  /**
   * The spacing that a run wants at each place. It is small in a few sources, such as the band
   * round a crack, and grows in proportion to the distance from them. All ranks have the same.
   */
  class SizeField
  {
  public:
    /// It is content with any mesh.
    SizeField() = default;

    bool
    empty() const
    {
      return all.empty();
    }

    /// @cond INTERNAL
    SizeField(int dim, std::vector<internal::SizeSource> sources);

    /// Whether it wants less than @p spacing anywhere within @p reach of @p center.
    bool
    is_below(double spacing, const internal::Vec &center, double reach) const;

    /// Whether a place is in the band of bonds.
    bool
    has_bonds(const internal::Vec &place) const;

    /// How far it is inside one of the band's sources, but at most @p limit.
    double
    depth_in_band(const internal::Vec &place, double limit) const;

    const std::vector<internal::SizeSource> &
    sources() const
    {
      return all;
    }
    /// @endcond

  private:
    /// The spacing grows by this much for each unit of distance.
    double                            slope = 0, finest = internal::Box::far;
    std::vector<internal::SizeSource> all;
    internal::BoxTree                 tree{{}};
  };
} // namespace perideal
