#pragma once

#include "output/chart.h"

namespace perideal::internal
{
  /**
   * The first two columns of a table, as a spreadsheet or a testing machine writes it. Lines before
   * the first row of numbers are headings. Throws an InputError that names the file and the line.
   */
  Chart::Curve
  read_measured_curve(const std::string &path);
} // namespace perideal::internal
