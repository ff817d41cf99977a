#include <perideal/material/cohesion.h>
#include <perideal/material/influence.h>

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  Response
  Cohesion::envelope(const double rho, const double span) const
  {
    if (rho <= 1)
      return {rho * rho / 2, rho, 1};
    const double a = std::max(1 - (rho - 1) / drop, 0.), b = std::max(1 - (rho - 1) / span, 0.);
    const double quick = (1 - plateau) * a, slow = plateau * b * b * b;
    return {0.5 + drop / 3 * (1 - plateau - quick * a * a) + span / 5 * (plateau - slow * b * b),
            quick * a + slow * b,
            -2 * quick / drop - 4 * slow / span};
  }

  double
  Cohesion::dissipated(const double rho, const double span) const
  {
    const Response shape = envelope(std::max(rho, 1.), span);
    return shape.energy - shape.force * std::max(rho, 1.) / 2;
  }

  Response
  Cohesion::operator()(const double rho, const double span, const double reached) const
  {
    const double furthest = std::max(reached, 1.);
    if (rho > furthest)
      {
        const Response shape = envelope(rho, span);
        return {shape.energy - dissipated(furthest, span), shape.force, shape.tangent};
      }
    const double secant = rho > 0 ? envelope(furthest, span).force / furthest : 1;
    return {secant * rho * rho / 2, secant * rho, secant};
  }

  double
  strength_over_first_softening(const int          dim,
                                const std::string &influence_name,
                                const double       brittleness)
  {
    const InfluenceFunction &influence = influence_function(influence_name);
    const Cohesion           cohesion(dim);
    struct Sample
    {
      double weight, square_cosine, span;
    };
    constexpr int       n_lengths = 6, n_angles = 96;
    std::vector<Sample> bonds;
    for (int i = 0; i < n_lengths; ++i)
      for (int j = 0; j < n_angles; ++j)
        {
          const double s = (i + 0.5) / n_lengths, along = (j + 0.5) / n_angles;
          bonds.push_back({influence(s) * std::pow(s, dim),
                           std::pow(dim == 2 ? std::cos(along * M_PI / 2) : along, 2),
                           cohesion.span_for(1 / (s * brittleness))});
        }

    // The stress along the load, once the contraction has relieved that across it.
    const auto stress_at = [&](const double stretch) {
      double along = 0, least = -stretch, most = 0;
      for (int k = 0; k < 20; ++k)
        {
          const double lateral = (least + most) / 2;
          double       across  = 0;
          along                = 0;
          for (const auto &[weight, square, span] : bonds)
            {
              const double force =
                weight * cohesion.envelope(stretch * square + lateral * (1 - square), span).force;
              along += force * square;
              across += force * (1 - square);
            }
          (across > 0 ? most : least) = lateral;
        }
      return along;
    };
    // A perfect body would go on to a flat peak. Surfaces and irregular cells start a crack a few
    // percent earlier: where bars on all kinds of meshes break, a third of the stiffness is left.
    constexpr double step = 0.02, stiffness_left = 1. / 3;
    const double     first  = stress_at(1);
    double           stress = first, slope = 1;
    for (double stretch = 1 + step;; stretch += step)
      {
        const double next = stress_at(stretch), next_slope = (next - stress) / (step * first);
        if (next_slope <= stiffness_left)
          return stress / first +
                 step * ((slope - stiffness_left) / (slope - next_slope) - 0.5) * stiffness_left;
        stress = next;
        slope  = next_slope;
      }
  }
} // namespace perideal::internal
