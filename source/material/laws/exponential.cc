#include "material/laws.h"

namespace perideal::internal
{
  namespace
  {
    /// G = 1 - exp(-x), with x = rho^2 / 2. The compiler cannot vectorize a call of exp().
    struct Exponential
    {
      static constexpr double cutoff = 4;

      /// (1 - exp(-x)) / x, to rounding for x up to 1/8.
      static double
      series(const double x)
      {
        const double x2 = x * x, x4 = x2 * x2;
        const double low  = (1 - x * (1. / 2)) + x2 * (1. / 6 - x * (1. / 24)),
                     high = (1. / 120 - x * (1. / 720)) + x2 * (1. / 5040 - x * (1. / 40320));
        return low + x4 * (high + x4 * (1. / 362880 - x * (1. / 3628800)));
      }

      Ratios
      operator()(const double rho) const
      {
        const double x     = rho * rho / 2;
        double       ratio = series(x), energy = x * ratio;
        if (x > 0.125)
          {
            // G(2 x) = G(x) (2 - G(x)), which loses no digits. Past x = 64, G is 1.
            const double start = (x < 64 ? x : 64) / 512;
            energy             = start * series(start);
#pragma GCC unroll 9
            for (int k = 0; k < 9; ++k)
              energy *= 2 - energy;
            ratio = energy / x;
          }
        const double secant = 1 - energy > 1e-15 ? 1 - energy : 0;
        return {ratio, secant, secant - 2 * x * secant};
      }
    };
  } // namespace

  PotentialLaws
  exponential_potential()
  {
    return make_potential(Exponential(), 1);
  }
} // namespace perideal::internal
