#include <perideal/output/history.h>

#include "base/text.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// Quoted where need be, and kept from being run as a spreadsheet's formula.
    std::string
    csv_text(std::string text)
    {
      if (text.find_first_of("=+-@") == 0)
        text.insert(0, "'");
      if (text.find_first_of(",\";\n\r\t") == std::string::npos)
        return text;
      std::string quoted = "\"";
      for (const char c : text)
        quoted.append(c == '"' ? 2 : 1, c);
      return quoted + '"';
    }

    template <int dim>
    std::vector<std::pair<const char *, double>>
    totals_of(const Step<dim> &step)
    {
      return {{"stored_energy", step.stored_energy},
              {"intact_energy", step.intact_energy},
              {"dissipated_energy", step.dissipated_energy},
              {"external_work", step.external_work},
              {"broken_bonds", step.broken_bonds},
              {"newton_iterations", step.newton_iterations},
              {"linear_iterations", step.linear_iterations},
              {"residual", step.residual},
              {"released_energy", step.released_energy},
              {"min_stability", step.stability},
              {"largest_strain", step.largest_strain},
              {"local_iterations", step.local_iterations},
              {"energy_residual", step.energy_residual()},
              {"points", step.points}};
    }
  } // namespace

  std::vector<double>
  Table::column(const std::string &name) const
  {
    std::vector<double> values;
    if (const auto found = std::find(columns.begin(), columns.end(), name); found != columns.end())
      for (const std::vector<double> &row : rows)
        values.push_back(row[found - columns.begin()]);
    return values;
  }

  std::string
  Table::csv(const std::size_t first_row) const
  {
    std::string              text;
    std::vector<std::string> cells(columns.size());
    if (first_row == 0)
      {
        std::transform(columns.begin(), columns.end(), cells.begin(), csv_text);
        text = join(cells, ",") + '\n';
      }
    for (std::size_t r = first_row; r < rows.size(); ++r)
      {
        // Counts must read as integers: the shortest form of 100000 is 1e+05.
        std::transform(rows[r].begin(), rows[r].end(), cells.begin(), [](const double value) {
          return std::abs(value) < 1e15 && value == std::round(value) ?
                   std::to_string(std::llround(value)) :
                   exact(value);
        });
        text += join(cells, ",") + '\n';
      }
    return text;
  }

  History::History(const std::vector<std::string> &boundary_names, const int dim)
    : boundaries(boundary_names)
    , dimension(dim)
    , steps{{"step", "load"}, {}}
    , newton{{"step", "iteration", "residual"}, {}}
  {
    for (const std::string &name : boundary_names)
      for (const char *const quantity : {"_force_", "_displacement_"})
        for (int d = 0; d < dim; ++d)
          steps.columns.push_back(concat(name, quantity, "xyz"[d]));
    for (const auto &total : totals_of(Step<2>()))
      steps.columns.emplace_back(total.first);
  }

  template <int dim>
  void
  History::add(const Step<dim> &step)
  {
    std::vector<double> row = {double(step.index), step.load};
    for (const BoundaryReading<dim> &reading : step.boundaries)
      for (const auto &vector : {reading.force, reading.displacement})
        for (int d = 0; d < dim; ++d)
          row.push_back(vector[d]);
    for (const auto &total : totals_of(step))
      row.push_back(total.second);
    steps.rows.push_back(row);
    for (std::size_t k = 0; k < step.residuals.size(); ++k)
      newton.rows.push_back(
        {double(step.index), double(step.residuals[k].iteration), step.residuals[k].value});
  }

  template void
  History::add(const Step<2> &);
  template void
  History::add(const Step<3> &);
} // namespace perideal
