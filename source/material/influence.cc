#include <perideal/material/influence.h>

#include "base/registry.h"

#include <boost/math/quadrature/gauss.hpp>

#include <cmath>

namespace perideal
{
  namespace
  {
    internal::Registry<InfluenceFunction> &
    registry()
    {
      static internal::Registry<InfluenceFunction> functions{
        "influence function",
        {{"linear", [](const double s) { return 1 - s; }},
         {"constant", [](double) { return 1.; }}}};
      return functions;
    }
  } // namespace

  void
  register_influence_function(const std::string &name, const InfluenceFunction &function)
  {
    registry().add(name, function);
  }

  const InfluenceFunction &
  influence_function(const std::string &name)
  {
    return registry().get(name);
  }

  std::vector<std::string>
  influence_function_names()
  {
    return registry().names();
  }

  double
  influence_moment(const std::string &name, const double power)
  {
    // With s = v^2 the integrand is smooth for half powers too.
    const InfluenceFunction &influence = influence_function(name);
    return boost::math::quadrature::gauss<double, 30>::integrate(
      [&](const double v) { return 2 * v * std::pow(v * v, power) * influence(v * v); }, 0., 1.);
  }
} // namespace perideal
