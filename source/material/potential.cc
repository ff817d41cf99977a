#include "base/registry.h"
#include "base/text.h"
#include "material/laws.h"

#include <algorithm>
#include <cmath>

namespace perideal
{
  namespace
  {
    internal::Registry<internal::PotentialLaws> &
    known_potentials()
    {
      static internal::Registry<internal::PotentialLaws> potentials{
        "potential",
        {{"exponential", internal::exponential_potential()},
         {"polynomial", internal::polynomial_potential()}}};
      return potentials;
    }

    /// The strain of the largest force.
    double
    find_peak(const std::function<Response(double)> &shape, const double cutoff)
    {
      constexpr int n       = 1000;
      int           highest = 1;
      for (int k = 2; k < n; ++k)
        if (shape(k * cutoff / n).force > shape(highest * cutoff / n).force)
          highest = k;
      double low = (highest - 1) * cutoff / n, high = (highest + 1) * cutoff / n;
      for (int k = 0; k < 60; ++k)
        (shape((low + high) / 2).tangent > 0 ? low : high) = (low + high) / 2;
      return high;
    }

    /// What is wrong with a potential; empty if nothing is.
    std::string
    fault_of(const Potential &form)
    {
      const Response rest = form.shape(0), peak = form.shape(1);
      if (!(form.cutoff > 1 && std::isfinite(form.limit) && peak.force > 0 && rest.tangent > 0 &&
            std::abs(rest.energy) < 1e-12 && std::abs(rest.force) < 1e-12))
        return "its energy and force must be zero at zero strain, and rise from there";
      if (!(std::abs(form.shape(form.cutoff).force) <= 0.02 * peak.force))
        return "at the cutoff it still has more than 2 % of its peak force";
      return internal::fault_of_derivatives(form.shape, 0, form.cutoff);
    }
  } // namespace

  std::string
  internal::fault_of_derivatives(const std::function<Response(double)> &law,
                                 const double                           from,
                                 const double                           to)
  {
    for (int k = 0; k < 50; ++k)
      {
        const double   rho = from + (k + 0.4321) / 50 * (to - from), step = 1e-6;
        const Response at = law(rho), low = law(rho - step), high = law(rho + step);
        if (!(std::abs((high.energy - low.energy) / (2 * step) - at.force) < 1e-4))
          return concat("its force is not the derivative of its energy at the stretch ",
                        rounded(rho));
        if (!(std::abs((high.force - low.force) / (2 * step) - at.tangent) < 1e-4))
          return concat("its tangent is not the derivative of its force at the stretch ",
                        rounded(rho));
      }
    return "";
  }

  void
  register_potential(const std::string                     &name,
                     const std::function<Response(double)> &shape,
                     const double                           cutoff)
  {
    const double peak = find_peak(shape, cutoff), stiffness = std::abs(shape(0).tangent);
    const double end    = Potential::extent * cutoff / peak;
    const auto   scaled = [=](const double rho) {
      const Response g     = shape(std::min(rho, end) * peak);
      const double   force = g.force / (stiffness * peak), tangent = g.tangent / stiffness;
      // Near zero, an energy such as 1 - exp(-x^2) has lost its digits, so the force is integrated.
      if (rho > 0 && rho < 0.01)
        return Response{rho * force / 2 + rho * rho * (1 - tangent) / 12, force, tangent};
      return Response{g.energy / (stiffness * peak * peak),
                      rho < end ? force : 0,
                      rho < end ? tangent : 0};
    };
    const Potential form{scaled, cutoff / peak, scaled(end).energy};
    if (const std::string fault = fault_of(form); !fault.empty())
      throw InputError(
        internal::concat("The potential ", internal::quote(name), " cannot be used: ", fault, '.'));
    known_potentials().add(name, internal::tabulated_potential(form));
  }

  const Potential &
  potential(const std::string &name)
  {
    return known_potentials().get(name).form;
  }

  const internal::Law &
  internal::potential_law(const Model &model)
  {
    return *known_potentials()
              .get(model.potential)
              .laws[static_cast<int>(model.compression)][static_cast<int>(model.breaking)];
  }

  std::vector<std::string>
  potential_names()
  {
    return known_potentials().names();
  }
} // namespace perideal
