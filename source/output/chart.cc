#include "output/chart.h"
#include "base/text.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace perideal::internal
{
  namespace
  {
    /// A range of values, widened to round ticks, and the pixels that it maps to.
    struct Axis
    {
      double first_pixel, last_pixel;
      double low = HUGE_VAL, high = -HUGE_VAL, tick = 1;

      void
      include(const double value)
      {
        low  = std::min(low, value);
        high = std::max(high, value);
      }

      void
      round_off(const bool logarithmic, const bool includes_zero)
      {
        if (low > high || (!logarithmic && (includes_zero || high - low < 1e-3 * std::abs(high))))
          include(0);
        if (high - low < 1e-300)
          high = low + 1;
        const double rough = (high - low) / 5, decade = std::pow(10, std::floor(std::log10(rough)));
        tick = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : 2);
        tick = logarithmic ? std::ceil(tick) : tick;
        low  = tick * std::floor(low / tick + 1e-3);
        high = std::max(tick * std::ceil(high / tick - 1e-3), low + tick);
      }

      std::vector<double>
      ticks() const
      {
        std::vector<double> values;
        for (long k = std::lround(low / tick); k <= std::lround(high / tick); ++k)
          values.push_back(k * tick);
        return values;
      }

      std::string
      pixel(const double value) const
      {
        return rounded(first_pixel + (last_pixel - first_pixel) * (value - low) / (high - low));
      }
    };

    /// The ends, and the lowest and highest of each of a few hundred stretches.
    std::vector<std::size_t>
    thinned(const std::vector<double> &y)
    {
      std::vector<std::size_t> kept;
      const std::size_t        stretch = y.size() / 400 + 1;
      for (std::size_t begin = 0; begin < y.size(); begin += stretch)
        {
          const auto [lowest, highest] =
            std::minmax_element(y.begin() + begin, y.begin() + std::min(begin + stretch, y.size()));
          kept.insert(
            kept.end(),
            {std::size_t(lowest - y.begin()), std::size_t(highest - y.begin()), 0, y.size() - 1});
        }
      std::sort(kept.begin(), kept.end());
      kept.erase(std::unique(kept.begin(), kept.end()), kept.end());
      return kept;
    }
  } // namespace

  std::string
  Chart::html() const
  {
    static const std::array<const char *, 6> colors = {
      {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#555555"}};
    const auto scaled = [&](const double y) {
      return logarithmic ? std::log10(std::max(y, 1e-17)) : y;
    };
    Axis across{72, 500}, up{262, 12};
    for (const Curve &curve : curves)
      for (std::size_t k = 0; k < curve.x.size(); ++k)
        {
          across.include(curve.x[k]);
          up.include(scaled(curve.y[k]));
        }
    across.round_off(false, true);
    up.round_off(logarithmic, includes_zero);

    std::ostringstream svg, legend;
    svg << "<figure><h2>" << escape_xml(title)
        << "</h2><svg viewBox='0 0 530 310' role='img' aria-label='" << escape_xml(title) << "'>";
    for (const double x : across.ticks())
      svg << "<path class='grid' d='M" << across.pixel(x)
          << " 12V262'/><text text-anchor='middle' y='279' x='" << across.pixel(x) << "'>"
          << rounded(x) << "</text>";
    for (const double y : up.ticks())
      svg << "<path class='grid' d='M72 " << up.pixel(y)
          << "H500'/><text text-anchor='end' x='66' dy='4' y='" << up.pixel(y) << "'>"
          << rounded(logarithmic ? std::pow(10, y) : y) << "</text>";
    svg << "<text text-anchor='middle' x='286' y='302'>" << escape_xml(x_label)
        << "</text><text text-anchor='middle' transform='translate(11 137) rotate(-90)'>"
        << escape_xml(y_label) << "</text>";

    for (std::size_t c = 0; c < curves.size(); ++c)
      {
        const char *const color = colors[c % colors.size()];
        std::string       line, dots;
        for (const std::size_t k : thinned(curves[c].y))
          {
            const std::string point =
              across.pixel(curves[c].x[k]) + ' ' + up.pixel(scaled(curves[c].y[k]));
            line += (line.empty() ? "M" : "L") + point;
            dots += curves[c].y.size() <= 60 ? 'M' + point + "h0" : "";
          }
        svg << "<g stroke='" << color << "'><path class='curve' d='" << line
            << "'/><path class='dots' d='" << dots << "'/></g>";
        legend << "<span><i style='background:" << color << "'></i>" << escape_xml(curves[c].name)
               << "</span> ";
      }
    return svg.str() + "</svg><figcaption>" + legend.str() + "</figcaption></figure>\n";
  }
} // namespace perideal::internal
