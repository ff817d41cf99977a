#pragma once

#include <perideal/solver/step.h>

#include <string>
#include <vector>

namespace perideal
{
  /// Rows of numbers under named columns.
  struct Table
  {
    std::vector<std::string>         columns;
    std::vector<std::vector<double>> rows;

    /// Empty if there is no column of that name.
    std::vector<double>
    column(const std::string &name) const;

    /// The rows from @p first_row on, at full precision; from the first, with the header.
    std::string
    csv(std::size_t first_row = 0) const;
  };

  /// What history.csv and newton.csv hold.
  struct History
  {
    /// Names the columns.
    History(const std::vector<std::string> &boundary_names, int dim);

    template <int dim>
    void
    add(const Step<dim> &step);

    std::vector<std::string> boundaries;
    int                      dimension;
    Table                    steps, newton;
  };
} // namespace perideal
