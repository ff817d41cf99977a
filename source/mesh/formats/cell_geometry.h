#pragma once

#include "mesh/formats/raw_mesh.h"

namespace perideal::internal
{
  enum class Orientation
  {
    positive,
    inverted,
    degenerate
  };

  /// From the sign of the Jacobian, for a cell in the x-y plane or a solid one. A cell that is
  /// flat, folds over itself or repeats a vertex is degenerate.
  Orientation
  orientation(const Element &cell, const std::vector<Position> &vertices);

  /// Reverses the orientation.
  void
  turn(Element &cell);

  Position
  cross(const Position &a, const Position &b);

  double
  distance(const Position &a, const Position &b);

  /// For each vertex, one vertex that stands for all those within @p tolerance of it.
  std::vector<unsigned int>
  representatives(const std::vector<Position> &vertices, double tolerance);
} // namespace perideal::internal
