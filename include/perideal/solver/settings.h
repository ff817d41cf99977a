#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace perideal
{
  enum class Scheme
  {
    /// Solve and break at one load until nothing more breaks.
    equilibrium,
    /// Solve and break once a step.
    single_pass
  };

  enum class Method
  {
    /// Matrix-free SIMD kernels under multigrid, with solves confined to the crack tips.
    fast,
    /// A Trilinos matrix under ML, made anew in each iteration.
    assembled
  };

  struct SolverSettings
  {
    Scheme scheme = Scheme::equilibrium;
    Method method = Method::fast;
    /// For the largest free force over the largest nodal force carried so far.
    double tolerance = 1e-6;
    /// The share of each Newton step that is taken.
    double relaxation = 1;
    /// For one solve. A crack that runs needs a few for each cell that it crosses.
    unsigned int max_iterations = 10000;
  };

  /// The relative residual after a number of Newton iterations of a load step.
  struct Residual
  {
    unsigned int iteration;
    double       value;
  };

  enum class Control
  {
    /// One step for each of the given loads.
    fixed,
    /// From the first given load by way of each turning point to the last, in steps that are
    /// long while nothing happens, and so short at the peak that it is found to 0.5 %.
    adaptive,
    /// From the first given load toward the last, in steps of the first increment while little
    /// softens. Then each step dissipates a little energy, at whatever load that takes, so the
    /// load falls on a snap-back.
    dissipation,
    /// The given values are openings of Loading::gauge, and the loads are found.
    opening
  };

  enum class Stop
  {
    /// When a crack has parted the supports and no force is left.
    separation,
    /// At the first step that is not stable in the sense of Step::terminal.
    terminal_step,
    last_step
  };

  struct Loading
  {
    /// The values of the load parameter t.
    std::vector<double> values;
    Control             control = Control::fixed;
    Stop                stop    = Stop::separation;
    /// The indices of two boundaries. The opening is how much their centres move apart.
    std::array<std::size_t, 2> gauge = {};
    /// What a step dissipates; with 0, a few percent of the stored energy.
    double dissipation = 0;
  };
} // namespace perideal
