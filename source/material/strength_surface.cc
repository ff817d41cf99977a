#include <perideal/material/strength_surface.h>

#include "base/registry.h"

#include <algorithm>
#include <cmath>

namespace perideal
{
  namespace
  {
    using Stresses = std::array<double, 3>;

    double
    rankine(const Stresses &s, const double tensile, const double compressive)
    {
      return std::max(s[0] / tensile, -s[2] / compressive);
    }

    double
    mohr_coulomb(const Stresses &s, const double tensile, const double compressive)
    {
      return s[0] / tensile - s[2] / compressive;
    }

    /// The cone through both uniaxial strengths.
    double
    drucker_prager(const Stresses &s, const double tensile, const double compressive)
    {
      const double a = s[0] - s[1], b = s[1] - s[2], c = s[0] - s[2];
      const double von_mises = std::sqrt((a * a + b * b + c * c) / 2), trace = s[0] + s[1] + s[2];
      return (von_mises + trace) / (2 * tensile) + (von_mises - trace) / (2 * compressive);
    }

    internal::Registry<StrengthSurface> &
    known_surfaces()
    {
      static internal::Registry<StrengthSurface> surfaces{"strength surface",
                                                          {{"rankine", rankine},
                                                           {"mohr coulomb", mohr_coulomb},
                                                           {"drucker prager", drucker_prager}}};
      return surfaces;
    }
  } // namespace

  void
  register_strength_surface(const std::string &name, const StrengthSurface &surface)
  {
    if (!surface || !(std::abs(surface({{3, 0, 0}}, 3, 30) - 1) < 1e-3 && surface({}, 3, 30) < 1))
      throw InputError(internal::concat(
        "The strength surface ",
        internal::quote(name),
        " cannot be used: its function must be below 1 without stress, and 1 under a uniaxial "
        "stress of the tensile strength."));
    known_surfaces().add(name, surface);
  }

  const StrengthSurface &
  strength_surface(const std::string &name)
  {
    return known_surfaces().get(name);
  }

  std::vector<std::string>
  strength_surface_names()
  {
    return known_surfaces().names();
  }
} // namespace perideal
