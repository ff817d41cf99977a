#pragma once

#include <perideal/output/report.h>

#include "output/chart.h"

namespace perideal::internal
{
  /// write_report(), with further @p charts.
  template <int dim>
  void
  write_report_page(const std::string              &path,
                    const std::string              &title,
                    const Bonds<dim>               &bonds,
                    const History                  &history,
                    const Facts                    &facts,
                    const std::vector<std::string> &warnings,
                    const std::vector<Chart>       &charts);
} // namespace perideal::internal
