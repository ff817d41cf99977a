#pragma once

#include "mesh/formats/raw_mesh.h"

#include <optional>

namespace perideal::internal
{
  /// The map x -> origin + x_0 axes_0 + x_1 axes_1 + x_2 axes_2.
  struct RigidMotion
  {
    Position                origin{};
    std::array<Position, 3> axes{{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}};

    Position
    operator()(const Position &x) const;
  };

  /// The right-handed rotation about the axis from @p a to @p b. None if the two coincide.
  std::optional<RigidMotion>
  rotation_about(const Position &a, const Position &b, double degrees);

  /// The frame at @p a that is turned about z alone, until its x axis passes over or under @p b.
  RigidMotion
  frame_in_plane(const Position &a, const Position &b);

  /// The frame at @p a with its x axis towards @p b and with @p c in its x-y plane. None if the
  /// three are in a line.
  std::optional<RigidMotion>
  frame_through(const Position &a, const Position &b, const Position &c);
} // namespace perideal::internal
