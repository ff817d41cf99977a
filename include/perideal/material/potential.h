#pragma once

#include <array>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace perideal
{
  /// A function of one variable and its first two derivatives.
  struct Response
  {
    double energy, force, tangent;
  };

  /**
   * The shape G(rho) of a bond potential, for rho >= 0. The strain is in units of that at the peak
   * force, and the energy such that the initial stiffness is 1:
   *
   *     G(0) = G'(0) = 0,  G''(0) = 1,  G''(1) = 0,  G(rho) -> limit.
   *
   * The calibration stretches it to g(r) = C G(r / r_c) / limit.
   */
  struct Potential
  {
    std::function<Response(double)> shape;

    /// The rho at which next to no force is left, and the bond breaks.
    double cutoff;

    /// G at infinity.
    double limit;
  };

  /// The potential called "exponential" or "polynomial". Throws an InputError for other names.
  const Potential &
  potential(const std::string &name);

  std::vector<std::string>
  potential_names();
} // namespace perideal
