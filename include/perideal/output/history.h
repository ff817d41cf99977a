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

  /// What history.csv, newton.csv and tips.csv hold.
  struct History
  {
    /// Names the columns.
    History(const std::vector<std::string> &boundary_names, int dim);

    /// The same with the columns of the rigid boundaries and of the tools.
    template <int dim>
    History(const std::vector<Boundary<dim>> &boundaries, const std::vector<Tool<dim>> &tools);

    /// A tip gets the number of the nearest one of the last step that had any.
    template <int dim>
    void
    add(const Step<dim> &step);

    /// The boundaries, and then the tools.
    std::vector<std::string>
    all_names() const
    {
      std::vector<std::string> names = boundaries;
      names.insert(names.end(), tools.begin(), tools.end());
      return names;
    }

    std::vector<std::string> boundaries;
    int                      dimension;
    Table                    steps, newton;
    /// These have all the columns of a boundary too.
    std::vector<std::string> tools = {};
    Table                    tips{{"step", "tip", "x", "y", "z", "K_I", "K_II", "K_III", "J"}, {}};

  private:
    void
    name_columns();

    /// For each boundary.
    std::vector<bool> is_rigid;
  };
} // namespace perideal
