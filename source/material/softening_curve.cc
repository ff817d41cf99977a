#include <perideal/material/softening_curve.h>

#include "base/registry.h"

#include <algorithm>
#include <cmath>

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// A formula in x, the share of the final opening.
    SofteningCurve::Table
    sampled(double (*const formula)(double))
    {
      constexpr int         n = 400;
      SofteningCurve::Table table;
      for (int k = 0; k <= n; ++k)
        table.push_back({{double(k) / n, k < n ? formula(double(k) / n) : 0}});
      return table;
    }

    const Registry<SofteningCurve::Table> &
    known_curves()
    {
      static const Registry<SofteningCurve::Table> curves{
        "softening curve",
        {{"linear", {{{0, 1}}, {{1, 0}}}},
         // Petersson's.
         {"bilinear", {{{0, 1}}, {{0.8, 1. / 3}}, {{3.6, 0}}}},
         // It is cut off where a thousandth is left.
         {"exponential", sampled([](const double x) { return std::pow(1e-3, x); })},
         {"hordijk", sampled([](const double x) {
            return (1 + 27 * x * x * x) * std::exp(-6.93 * x) - 28 * x * std::exp(-6.93);
          })},
         {"quartic", sampled([](const double x) { return std::pow(1 - x, 4); })}}};
      return curves;
    }

    void
    check(const SofteningCurve::Table &table)
    {
      if (table.size() < 2 || table[0][0] != 0 || !(table[0][1] > 0 && std::isfinite(table[0][1])))
        throw InputError("a softening table needs two points or more, and the first must be an "
                         "opening of 0 with a positive stress.");
      for (std::size_t k = 1; k < table.size(); ++k)
        if (const auto [opening, stress] = table[k];
            !(opening > table[k - 1][0] && std::isfinite(opening)))
          throw InputError(concat("the openings of a softening table must grow, but ",
                                  opening,
                                  " follows ",
                                  table[k - 1][0],
                                  ". Give the opening first in each pair, and sort the pairs."));
        else if (!(stress <= table[k - 1][1]))
          throw InputError(concat("the stress rises from ",
                                  table[k - 1][1],
                                  " to ",
                                  stress,
                                  " at the opening ",
                                  opening,
                                  ". A crack that hardens would not stay one crack, but spread "
                                  "over the body. Give stresses that never rise."));
      if (table.back()[1] != 0)
        throw InputError(concat("the softening table ends at the stress ",
                                table.back()[1],
                                ", so the crack would never be open. End it at a stress of 0."));
    }
  } // namespace

  SofteningCurve::SofteningCurve(const std::string &name)
    : SofteningCurve(known_curves().get(name))
  {
    label = name;
  }

  SofteningCurve::SofteningCurve(Table table)
    : points(std::move(table))
  {
    check(points);
    while (points[points.size() - 2][1] == 0)
      points.pop_back();
    const double first = points[0][1];
    double       area  = 0;
    for (std::size_t k = 1; k < points.size(); ++k)
      area +=
        (points[k][0] - points[k - 1][0]) * (points[k][1] / first + points[k - 1][1] / first) / 2;
    for (auto &[opening, stress] : points)
      {
        opening /= area;
        stress /= first;
      }
  }

  double
  SofteningCurve::operator()(const double opening) const
  {
    const auto high = std::find_if(points.begin() + 1, points.end() - 1, [&](const auto &point) {
      return point[0] >= opening;
    });
    const auto &[from, first] = *(high - 1);
    const auto &[to, second]  = *high;
    return first + (second - first) * std::clamp((opening - from) / (to - from), 0., 1.);
  }

  std::vector<std::string>
  SofteningCurve::names()
  {
    return known_curves().names();
  }
} // namespace perideal
