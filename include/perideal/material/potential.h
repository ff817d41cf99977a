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

    /// A potential of the user's is constant past this multiple of its cutoff.
    static constexpr double extent = 2;
  };

  /**
   * Makes a potential of your own available under @p name, beside "exponential" and "polynomial".
   * @p shape gives the energy and its two derivatives for a strain x >= 0, in any units: only its
   * form counts. The force must start from zero with a positive slope, peak, and have fallen to
   * next to nothing at @p cutoff, where the bond breaks. It is evaluated from a
   * table. Throws an InputError if the shape is not of that kind.
   */
  void
  register_potential(const std::string                     &name,
                     const std::function<Response(double)> &shape,
                     double                                 cutoff);

  /// Throws an InputError that lists the known names if @p name is not one of them.
  const Potential &
  potential(const std::string &name);

  std::vector<std::string>
  potential_names();
} // namespace perideal
