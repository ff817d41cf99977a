#include "mesh/formats/rigid_motion.h"
#include "mesh/formats/cell_geometry.h"

#include <cmath>

namespace perideal::internal
{
  namespace
  {
    std::optional<Position>
    direction(const Position &from, const Position &to)
    {
      const double length = distance(from, to);
      if (!std::isnormal(length))
        return std::nullopt;
      return Position{
        {(to[0] - from[0]) / length, (to[1] - from[1]) / length, (to[2] - from[2]) / length}};
    }
  } // namespace

  Position
  RigidMotion::operator()(const Position &x) const
  {
    Position y = origin;
    for (int a = 0; a < 3; ++a)
      for (int c = 0; c < 3; ++c)
        y[c] += x[a] * axes[a][c];
    return y;
  }

  std::optional<RigidMotion>
  rotation_about(const Position &a, const Position &b, const double degrees)
  {
    const std::optional<Position> n = direction(a, b);
    if (!n)
      return std::nullopt;
    // Rodrigues: R e = e cos + (n x e) sin + n (n . e) (1 - cos).
    const double cos = std::cos(degrees * M_PI / 180), sin = std::sin(degrees * M_PI / 180);
    RigidMotion  motion;
    for (int i = 0; i < 3; ++i)
      {
        Position      &e      = motion.axes[i];
        const Position normal = cross(*n, e);
        for (int c = 0; c < 3; ++c)
          e[c] = e[c] * cos + normal[c] * sin + (*n)[c] * (*n)[i] * (1 - cos);
      }
    const Position turned = motion(a);
    for (int c = 0; c < 3; ++c)
      motion.origin[c] = a[c] - turned[c];
    return motion;
  }

  RigidMotion
  frame_in_plane(const Position &a, const Position &b)
  {
    const Position x = direction(a, {{b[0], b[1], a[2]}}).value_or(Position{{1, 0, 0}});
    return {a, {{x, {{-x[1], x[0], 0}}, {{0, 0, 1}}}}};
  }

  std::optional<RigidMotion>
  frame_through(const Position &a, const Position &b, const Position &c)
  {
    const auto x = direction(a, b), in_plane = direction(a, c);
    const auto z = x && in_plane ? direction({}, cross(*x, *in_plane)) : std::nullopt;
    if (!z)
      return std::nullopt;
    return RigidMotion{a, {{*x, cross(*z, *x), *z}}};
  }
} // namespace perideal::internal
