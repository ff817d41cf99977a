#include "material/laws.h"

namespace perideal::internal
{
  namespace
  {
    /**
     * A bond unloads along its secant, and has its full stiffness in compression. When it is loaded
     * for the first time, with x = rho - 1 > 0, its force is
     *
     *     G'(rho) = (1 - plateau) (1 - x / drop)^2 + plateau (1 - x / span)^4,
     *
     * where each term ends at its zero. A uniform stress softens only the bonds along it, but an
     * opening crack loads all that cross it, and so carries 1.5 times (2D) or twice (3D) as much.
     * The quick drop to the plateau takes that to 0.9 of the stress which softens the first bonds:
     * so damage gathers in one crack, and does not spread. The tail spends the fracture energy.
     */
    struct StandardCohesiveLaw
    {
      static constexpr double drop = 1.5;
      double                  plateau;

      double
      breaking_stretch(const double toughness) const
      {
        return 1 + 5 * (toughness - 0.5 - (1 - plateau) * drop / 3) / plateau;
      }

      /// For a first loading. The energy is that beyond rho = 1, formed so that a long span loses
      /// no digits.
      Response
      envelope(const double rho, const double span, const double per_span) const
      {
        const double x = rho - 1 < drop ? rho - 1 : drop, a = x < drop ? 1 - x * (1 / drop) : 0;
        const double y = rho - 1 < span ? rho - 1 : span, b = y < span ? 1 - y * per_span : 0;
        const double quick = (1 - plateau) * a, slow = plateau * b * b * b;
        return {(1 - plateau) / 3 * x * (a * (a + 1) + 1) +
                  plateau / 5 * y * (b * (b + 1) * (b * b + 1) + 1),
                quick * a + slow * b,
                -2 / drop * quick - 4 * slow * per_span};
      }

      Response
      operator()(const double rho, const double max_stretch, const double breaking) const
      {
        const double   span = breaking - 1, per_span = 1 / span;
        const Response then = envelope(max_stretch, span, per_span),
                       now  = envelope(rho, span, per_span);
        const double secant = rho > 0 ? then.force / max_stretch : 1;
        const bool   loads  = rho > max_stretch;
        return {loads ? then.force * max_stretch / 2 + (now.energy - then.energy) :
                        secant * rho * rho / 2,
                loads ? now.force : secant * rho,
                loads ? now.tangent : secant};
      }
    };
  } // namespace

  std::shared_ptr<const Law>
  standard_cohesive_law(const int dim)
  {
    return make_cohesive_law(StandardCohesiveLaw{dim == 2 ? 0.6 : 0.45});
  }
} // namespace perideal::internal
