#pragma once

#include <string>
#include <vector>

namespace perideal::internal
{
  /// Lines over two axes, for a web page.
  struct Chart
  {
    struct Curve
    {
      std::string         name;
      std::vector<double> x, y;
    };

    std::string        title, x_label, y_label;
    bool               logarithmic = false;
    std::vector<Curve> curves      = {};
    /// Whether a linear y axis reaches to 0.
    bool includes_zero = true;

    /// A figure with inline SVG. Long curves are thinned, keeping their extremes.
    std::string
    html() const;
  };
} // namespace perideal::internal
