#pragma once

#include <deal.II/base/point.h>

#include <array>
#include <functional>
#include <string>

namespace perideal
{
  /// A function of the load parameter t alone.
  using LoadHistory = std::function<double(double t)>;

  enum class ToolShape
  {
    cylinder,
    plane,
    sphere
  };

  /**
   * A rigid body without friction, such as a roller, a pin, a platen or a punch. It pushes on the
   * surface where it touches, and lifts off again. It does not turn.
   */
  template <int dim>
  struct Tool
  {
    std::string name;
    /// In 2D, a sphere is a cylinder.
    ToolShape shape = ToolShape::cylinder;
    /// Before it has moved. For a plane, it is any point on it.
    dealii::Point<dim> center = {};
    double             radius = 0;
    /// The normal of a plane, toward the body. In 3D, the axis of a cylinder, which has no ends.
    dealii::Tensor<1, dim> direction = {};
    /// A component that has neither of these is held.
    std::array<LoadHistory, dim> displacement{}, force{};
  };
} // namespace perideal
