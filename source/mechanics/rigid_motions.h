#pragma once

#include <perideal/base/geometry.h>

#include <mpi.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /// A small translation, and a small rotation about a centre.
  struct RigidMotion
  {
    Vec translation, rotation, center;

    Vec
    at(const Vec &place) const
    {
      return translation + cross(rotation, place - center);
    }
  };

  /// What prevents a motion of a place along a direction, or a rotation about an axis.
  struct Support
  {
    Vec position, direction, axis = {};

    double
    along(const RigidMotion &motion) const
    {
      return dot(direction, motion.at(position)) + dot(axis, motion.rotation);
    }
  };

  /// The unit vector along x, y or z.
  inline Vec
  axis_of(const int d)
  {
    Vec axis;
    axis[d] = 1;
    return axis;
  }

  /// A basis of the rigid motions of a body that the supports of all ranks do not prevent. Each
  /// moves the body by about 1. Collective.
  std::vector<RigidMotion>
  free_rigid_motions(int                         dim,
                     const std::vector<Support> &supports,
                     const Box                  &body,
                     MPI_Comm                    communicator);

  /// One of those, in words.
  std::string
  describe(const RigidMotion &motion, int dim);
} // namespace perideal::internal
