#include "material/laws.h"

namespace perideal::internal
{
  namespace
  {
    /// G = 7/8 (1 - (1 - y)^4) up to y = rho^2 / 7 = 1, and 7/8 from there on.
    struct Polynomial
    {
      double cutoff = std::sqrt(7.);

      /// Multiplied out, so that small stretches lose no digits.
      Ratios
      operator()(const double rho) const
      {
        const double y = rho * rho * (1. / 7), rest = 1 - y;
        if (rho < cutoff)
          return {1 + y * (-1.5 + y * (1 - y / 4)), rest * rest * rest, rest * rest * (1 - 7 * y)};
        return {1 / (4 * y), 0, 0};
      }
    };
  } // namespace

  PotentialLaws
  polynomial_potential()
  {
    return make_potential(Polynomial(), 7. / 8);
  }
} // namespace perideal::internal
