#pragma once

#include <perideal/output/history.h>

#include "output/chart.h"

namespace perideal::internal
{
  /// A load, and the motion that it works on.
  struct WorkPair
  {
    std::string name, load_column, motion_column;
    /// The product of the largest of each.
    double work;
  };

  /// Each component of each boundary and tool that does much of the work: the forces, or with
  /// @p moments those.
  std::vector<WorkPair>
  working_pairs(const History &history, bool moments);

  /// Turns a list round if it is negative in all. Returns whether it was.
  bool
  make_positive(std::vector<double> &values);

  /// Those that every report has.
  std::vector<Chart>
  charts_of(const History &history);
} // namespace perideal::internal
