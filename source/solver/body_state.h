#pragma once

#include "base/field.h"

namespace perideal::internal
{
  /// The supports and loads at one value of the load parameter, on the owned points.
  struct LoadCase
  {
    /// 0 where a component is prescribed, else 1.
    Field free;
    Field displacement, force;
    /// Empty if there is none. The pressures in cracks follow it; see PressureTerm.
    Field eigenstrain = {};
    /// See BoundaryConditions::fixture_loads().
    std::vector<double> fixtures = {};
  };

  /// y += a x.
  inline void
  add_multiple(std::vector<double> &y, const double a, const std::vector<double> &x)
  {
    for (std::size_t k = 0; k < y.size(); ++k)
      y[k] += a * x[k];
  }

  /// The difference of two, apart from the supports.
  struct LoadChange
  {
    Field               force, eigenstrain;
    std::vector<double> fixtures = {};
  };

  /// How a body has given way.
  enum class Collapse
  {
    none,
    /// Under a force that it cannot carry.
    under_force,
    /// The loaded part came off at the end of a path.
    at_end_of_path
  };

  /// A body in equilibrium, apart from the damage of its bonds.
  struct BodyState
  {
    /// As in a LoadCase.
    Field               u, supports, applied, eigenstrain;
    std::vector<double> fixtures;
    /// The gradient of the energy: applied forces plus reactions.
    Field nodal_forces;
    /// Those of the tools and the rigid boundaries, if there are any.
    Field fixture_forces;
    /// 1 on the points of loose pieces. They carry nothing, and are kept where they came to rest.
    Field frozen;
    /// Under control by dissipation, the softening_direction() of the last step, and the share by
    /// which the next step widens it.
    Field  softening;
    double widening = 0.05;

    /// The largest nodal force and displacement so far.
    double carried_force = 0, largest_displacement = 0;
    /// The largest nodal force of the cracked body under load, over the largest so far.
    double force_left = 1;
    /// Whether cracks have cut every way from one support to another that moves against it.
    bool parted = false;
    /// Of the last solve.
    double residual = 0;

    Collapse collapse = Collapse::none;
    /// Whether the terminal step has been reached, and whether a descent has met negative
    /// curvature.
    bool terminal = false, was_indefinite = false;
    /// Whether bonds have broken since the last solve, as they do in a single pass.
    bool unbalanced = false;
    /// Whether all tools press on the body. Until they do, no step says anything of the next.
    bool is_seated = true;
    /// Counts the steps that were unstable.
    unsigned int n_jumps = 0;
  };
} // namespace perideal::internal
