#include <perideal/base/registry.h>
#include <perideal/material/potential.h>

#include <algorithm>
#include <cmath>

namespace perideal
{
  namespace
  {
    Response
    exponential(const double rho)
    {
      const double lost = std::expm1(-rho * rho / 2);
      return {-lost, rho * (1 + lost), (1 - rho * rho) * (1 + lost)};
    }

    Response
    polynomial(const double rho)
    {
      // 7/8 (1 - (1 - y)^4), multiplied out so that small strains lose no digits.
      const double y = std::min(rho * rho / 7, 1.), rest = 1 - y;
      return {7. / 8 * y * (4 + y * (-6 + y * (4 - y))),
              rho * rest * rest * rest,
              rest * rest * (1 - 7 * y)};
    }

    internal::Registry<Potential> &
    known_potentials()
    {
      static internal::Registry<Potential> potentials{"potential",
                                                      {{"exponential", {exponential, 4., 1.}},
                                                       {"polynomial",
                                                        {polynomial, std::sqrt(7.), 7. / 8}}}};
      return potentials;
    }
  } // namespace

  const Potential &
  potential(const std::string &name)
  {
    return known_potentials().get(name);
  }

  std::vector<std::string>
  potential_names()
  {
    return known_potentials().names();
  }
} // namespace perideal
