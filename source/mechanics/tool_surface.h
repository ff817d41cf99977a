#pragma once

#include <perideal/bonds/point_cloud.h>
#include <perideal/mechanics/tool.h>

#include "bonds/bond_data.h"
#include "mechanics/rigid_motions.h"

namespace perideal::internal
{
  /// The shape of a Tool, where it is before it has moved.
  struct ToolSurface
  {
    /// How far a place is from it, and its outward normal there.
    struct Gap
    {
      double width;
      Vec    normal;
    };

    /// For a @p place that has moved by @p motion against it. The change of the width is as exact
    /// as the motion is, however small that is.
    Gap
    gap(const Vec &place, const Vec &motion, double &change) const;

    Gap
    gap(const Vec &place) const;

    /// The least of a face.
    double
    gap(const SurfaceFace &face) const;

    double
    gap(Simplex part) const;

    /// The places of a face whose gap is about the @p least, about a @p step apart.
    void
    add_nearest_places(const Simplex    &part,
                       double            least,
                       double            step,
                       std::vector<Vec> &places) const;

    Vec center;
    /// The normal of a plane, the axis of a cylinder, or zero.
    Vec direction;
    /// It is 0 for a plane.
    double radius;

  private:
    /// From the axis or the centre.
    Vec
    way_to(const Vec &place) const
    {
      return place - center - dot(place - center, direction) * direction;
    }
  };

  /// How a tool meets the surface of a body.
  struct Approach
  {
    /// An owned point that it may come to push on.
    struct Grip
    {
      unsigned int point;
      /// Before any motion.
      double gap = 0;
      /// Outward.
      Vec area = {};
    };

    /// A place where it touches first, its owned point, and the direction of the push.
    struct Touch
    {
      unsigned int point;
      Vec          position, push;
    };

    std::vector<Grip>  grips;
    std::vector<Touch> touches;
    /// The faces that curve round it, as a hole does round its pin. They hold the body sideways.
    std::vector<Support> nest;
    /// Where on this rank's faces that is, between their corners too.
    std::vector<Vec> landing;
    /// On all ranks: the area that it touches at once.
    double area = 0;
    /// Whether that is so small that the pressure on it depends on the load.
    bool is_concentrated = false;
    /// Whether it has to move before it touches.
    bool starts_apart = false;
  };

  /// For a tool that is driven along @p way, which may be zero. Throws an InputError if it starts
  /// inside the body. Collective.
  Approach
  find_approach(const ToolSurface              &tool,
                const Vec                      &way,
                const BondData                 &bonds,
                const std::vector<SurfaceFace> &surface);
} // namespace perideal::internal
