#pragma once

#include <perideal/material/law.h>

namespace perideal::internal
{
  /// A law near rest, where most bonds of a body are: its Ratios as polynomials in rho^2, which
  /// hold to rounding up to `range`. The kernels evaluate those without a call. That takes 5 to 15
  /// % off the time of the examples.
  struct Series
  {
    static constexpr int degree = 7;

    /// Interpolates @p law on as long a range as it can.
    explicit Series(const Law &law);

    double                         range = 1;
    std::array<Ratios, degree + 1> coefficients{{{1, 1, 1}}};
  };
} // namespace perideal::internal
