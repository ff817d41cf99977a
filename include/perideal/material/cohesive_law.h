#pragma once

#include <perideal/material/law.h>

#include <cmath>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

namespace perideal
{
  namespace internal
  {
    /// The formula of a cohesive law, in the form that LawOf takes.
    template <typename Formula>
    struct WithMemory
    {
      Ratios
      operator()(const double                  stretch,
                 const double                  max_stretch,
                 const double                  breaking,
                 [[maybe_unused]] const double plateau) const
      {
        // At rest a crack is just closed. The ratios of a smaller stretch would overflow.
        constexpr double least = 1e-100;
        const double     rho = std::abs(stretch) < least ? -least : stretch, inverse = 1 / rho;
        const double     reached = max_stretch > 1 ? max_stretch : 1.;
        Response         response;
        if constexpr (std::is_invocable_v<Formula, double, double, double>)
          response = formula(rho, reached, breaking);
        else
          response = formula(rho, reached, breaking, plateau);
        return {2 * response.energy * inverse * inverse,
                response.force * inverse,
                response.tangent};
      }

      double
      breaking_stretch(const double toughness) const
      {
        return formula.breaking_stretch(toughness);
      }

      Formula formula;
    };

    template <typename Formula>
    std::shared_ptr<const Law>
    make_cohesive_law(const Formula &formula)
    {
      return std::make_shared<LawOf<WithMemory<Formula>>>(
        WithMemory<Formula>{formula}, Law::Properties{true, false, false, 0.85});
    }

    /// Checks the law, and registers it for both dimensions.
    void
    add_cohesive_law(const std::string &name, const std::shared_ptr<const Law> &law);
  } // namespace internal

  /**
   * Makes a bond law of your own, with a memory, available under @p name, beside "standard". A
   * material follows it if Model::cohesive_law names it and the material has a tensile strength.
   * The calibration scales it to the modulus, the strength and the fracture energy, so it has no
   * units: a bond is linear up to the stretch 1, where its force is 1. @p formula has two members:
   *
   * @code
   * // The stretch at which no force is left, such that the area under the curve is `toughness`,
   * // which is 1 or more.
   * double breaking_stretch(double toughness) const;
   *
   * // The energy and its first two derivatives by `stretch`, for a bond that has been stretched as
   * // far as `max_stretch` before, which is 1 for a new bond.
   * Response operator()(double stretch, double max_stretch, double breaking_stretch) const;
   * @endcode
   *
   * Up to `max_stretch`, the energy is what the bond would give back. Beyond it, the energy grows
   * by the work done. Both `stretch` and `max_stretch` can be beyond `breaking_stretch`, and
   * `stretch` is negative in compression. The formula is copied often and called from several
   * threads, and must not throw. Throws an InputError if it is not of this kind.
   */
  template <typename Formula>
  void
  register_cohesive_law(const std::string &name, const Formula &formula)
  {
    internal::add_cohesive_law(name, internal::make_cohesive_law(formula));
  }

  std::vector<std::string>
  cohesive_law_names();
} // namespace perideal
