#pragma once

#include <perideal/output/history.h>

#include "app/parameters.h"
#include "output/chart.h"

namespace perideal::internal
{
  /// A chart of a force against a gauge, as a Plot section asks for it.
  struct Plot
  {
    /// What an axis shows: a sum of columns with their factors, or else the component of a boundary
    /// or a tool that does the most work. With neither, it is that of any of them.
    struct Axis
    {
      std::string                                 label;
      std::vector<std::pair<std::string, double>> columns = {};
      std::string                                 owner   = {};
    };

    Chart
    chart(const History &history) const;

    std::string                 title;
    Axis                        gauge, force;
    std::optional<Chart::Curve> measured = std::nullopt;
  };

  /// Those of the Plot sections; without any, one for the Gauge of the loading if there is one.
  /// @p centroid gives that of a boundary. Collective.
  std::vector<Plot>
  read_plots(const Parameters                      &parameters,
             const History                         &history,
             const std::function<Vec(std::size_t)> &centroid,
             MPI_Comm                               communicator);
} // namespace perideal::internal
