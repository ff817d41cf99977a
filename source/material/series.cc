#include "material/series.h"

#include <cmath>

namespace perideal::internal
{
  Series::Series(const Law &law)
  {
    for (; range > 0.05; range *= 0.95)
      {
        // The secant at Chebyshev's nodes, its divided differences, and then their powers.
        std::array<long double, degree + 1> nodes, c;
        for (int k = 0; k <= degree; ++k)
          {
            const double rho = range * std::sin(M_PI / 2 * k / degree);
            nodes[k]         = static_cast<long double>(rho) * rho;
            c[k]             = k == 0 ? 1 : law.ratios_at(rho, 1, 2, 1).secant;
          }
        for (int order = 1; order <= degree; ++order)
          for (int k = degree; k >= order; --k)
            c[k] = (c[k] - c[k - 1]) / (nodes[k] - nodes[k - order]);
        for (int order = degree - 1; order >= 0; --order)
          for (int k = order; k < degree; ++k)
            c[k] -= nodes[order] * c[k + 1];

        bool holds = true;
        for (int sample = 1; sample < 32; ++sample)
          {
            const double rho    = range * sample / 32;
            long double  secant = 0;
            for (int k = degree; k >= 0; --k)
              secant = secant * rho * rho + c[k];
            holds = holds && std::abs(secant - law.ratios_at(rho, 1, 2, 1).secant) < 2e-15;
          }
        for (int k = 0; k <= degree && holds; ++k)
          coefficients[k] = {double(c[k] / (k + 1)), double(c[k]), double(c[k] * (2 * k + 1))};
        if (holds)
          return;
      }
    range = 0;
  }
} // namespace perideal::internal
