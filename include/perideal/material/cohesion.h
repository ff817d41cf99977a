#pragma once

#include <perideal/material/potential.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /**
   * The force of a cohesive bond that is loaded for the first time. Stretch and force are in units
   * of those at the elastic limit; with x = rho - 1 > 0,
   *
   *     G'(rho) = (1 - plateau) (1 - x / drop)^2 + plateau (1 - x / span)^4,
   *
   * where each term ends at its zero. A uniform stress softens only the bonds along it, but an
   * opening crack loads all that cross it, and so carries 1.5 times (2D) or twice (3D) as much. The
   * quick drop to the plateau takes that to 0.9 of the stress which softens the first bonds: so
   * damage gathers in one crack, and does not spread. The tail spends the fracture energy.
   */
  struct Cohesion
  {
    static constexpr double drop = 1.5;

    explicit Cohesion(const int dim)
      : plateau(dim == 2 ? 0.6 : 0.45)
    {
    }

    /// G, G' and G''.
    Response
    envelope(double rho, double span) const;

    /// The same for a bond that has been stretched as far as @p reached. Its energy is that which
    /// it would give back.
    Response
    operator()(double rho, double span, double reached) const;

    /// The energy that a bond has lost once it has reached @p rho.
    double
    dissipated(double rho, double span) const;

    /// The span with which G tends to @p energy, which is at least 1.
    double
    span_for(const double energy) const
    {
      return 5 * (energy - 0.5 - (1 - plateau) * drop / 3) / plateau;
    }

    double plateau;
  };

  /**
   * The strength of a solid of cohesive bonds under uniaxial stress, over the stress at which its
   * first bonds soften. @p brittleness is 1 / G(infinity) of a bond as long as the horizon.
   */
  double
  strength_over_first_softening(int dim, const std::string &influence, double brittleness);
} // namespace perideal::internal
