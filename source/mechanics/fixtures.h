#pragma once

#include "bonds/symmetry_plane.h"
#include "mechanics/rigid_motions.h"
#include "mechanics/tool_surface.h"

namespace perideal::internal
{
  /// Whether any of some functions is set.
  template <typename Functions>
  bool
  any(const Functions &functions)
  {
    return std::any_of(functions.begin(), functions.end(), [](const auto &function) {
      return bool(function);
    });
  }

  /// A load at one place, if it is set.
  template <int dim>
  LoadHistory
  at_place(const std::function<double(const dealii::Point<dim> &, double)> &function,
           const dealii::Point<dim>                                        &place)
  {
    return function ?
             LoadHistory([function, place](const double t) { return function(place, t); }) :
             nullptr;
  }

  /// A rigid body that acts on the body: a rigid boundary, or a tool.
  struct Fixture
  {
    /// The translations along x, y and z, and then the rotations about them.
    static constexpr std::size_t n_coordinates = 6;

    struct Coordinate
    {
      /// The force on a free one, or else its displacement. It is 0 if it is not set.
      LoadHistory load;
      bool        is_free = false;
      /// The key of that load, for messages.
      std::string subject;
    };

    std::string name;
    /// See BoundaryError::boundary.
    std::size_t                           index;
    Vec                                   center;
    std::array<Coordinate, n_coordinates> coordinates = {};

    /// Only of a tool.
    std::optional<ToolSurface> surface = std::nullopt;
    /// Of a rigid boundary, the grips are its owned points, and the rest is empty.
    Approach approach = {};
  };

  /// A boundary with a symmetry.
  struct Mirror
  {
    /// An owned point in the plane, its area, and the share of that which no crack has at first.
    struct Site
    {
      unsigned int point;
      double       area, intact;
    };

    std::size_t       index;
    Vec               center;
    SymmetryPlane     plane;
    std::vector<Site> sites;
  };

  /// What holds a body apart from prescribed displacements, bound to its points.
  struct Fixtures
  {
    /// The tools come last.
    std::vector<Fixture> bodies;
    std::vector<Mirror>  mirrors;
    Symmetries           symmetries;

    /// Tools have no friction, so they may leave motions free that no load drives. These
    /// components of owned points are held against those, as a trace of friction would.
    std::vector<std::pair<unsigned int, int>> steadied;
    /// The rigid motions that nothing but the `bodies` prevents.
    std::vector<RigidMotion> floating;
    /// If the body is not held, why not.
    std::string fault;

    bool
    has_tools() const
    {
      return !bodies.empty() && bodies.back().surface;
    }
  };
} // namespace perideal::internal
