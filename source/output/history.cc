#include <perideal/output/history.h>

#include "base/text.h"

#include <set>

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
              {"points", step.points},
              {"crack_area", step.crack_area}};
    }

    /// Numbers the @p rows of a step, nearest pairs first.
    void
    append_tips(std::vector<std::vector<double>> rows, Table &tips)
    {
      constexpr int                                        number = 1, place = 2;
      std::vector<std::tuple<double, std::size_t, double>> pairs;
      double                                               n_known = 0;
      for (const std::vector<double> &old : tips.rows)
        {
          n_known = std::max(n_known, old[number] + 1);
          for (std::size_t k = 0; k < rows.size() && old[0] == tips.rows.back()[0]; ++k)
            pairs.emplace_back(norm(to_vec<3>(&old[place]) - to_vec<3>(&rows[k][place])),
                               k,
                               old[number]);
        }
      std::sort(pairs.begin(), pairs.end());
      std::set<double> taken;
      for (const auto &[distance, k, old] : pairs)
        if (rows[k][number] < 0 && taken.insert(old).second)
          rows[k][number] = old;
      for (std::vector<double> &row : rows)
        if (row[number] < 0)
          row[number] = n_known++;
      std::sort(rows.begin(), rows.end());
      tips.rows.insert(tips.rows.end(), rows.begin(), rows.end());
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
    , is_rigid(boundaries.size())
  {
    name_columns();
  }

  template <int dim>
  History::History(const std::vector<Boundary<dim>> &all_boundaries,
                   const std::vector<Tool<dim>>     &all_tools)
    : dimension(dim)
  {
    for (const Boundary<dim> &boundary : all_boundaries)
      {
        boundaries.push_back(boundary.name);
        is_rigid.push_back(boundary.rigid);
      }
    for (const Tool<dim> &tool : all_tools)
      tools.push_back(tool.name);
    name_columns();
  }

  void
  History::name_columns()
  {
    newton.columns = {"step", "iteration", "residual"};
    steps.columns  = {"step", "load"};
    // A moment or a rotation in 2D is about z alone.
    const auto add = [&](const std::string &name, const char *const quantity, const bool is_axial) {
      for (int d = is_axial && dimension == 2 ? 2 : 0; d < (is_axial ? 3 : dimension); ++d)
        steps.columns.push_back(concat(name, '_', quantity, '_', "xyz"[d]));
    };
    for (const std::string &name : boundaries)
      for (const char *const quantity : {"force", "displacement"})
        add(name, quantity, false);
    for (const auto &total : totals_of(Step<2>()))
      steps.columns.emplace_back(total.first);
    for (std::size_t b = 0; b < boundaries.size(); ++b)
      {
        add(boundaries[b], "moment", true);
        if (is_rigid[b])
          add(boundaries[b], "rotation", true);
      }
    for (const std::string &name : tools)
      {
        for (const char *const quantity : {"force", "displacement"})
          add(name, quantity, false);
        add(name, "moment", true);
        steps.columns.insert(steps.columns.end(),
                             {name + "_contact_area", name + "_largest_pressure"});
      }
  }

  template <int dim>
  void
  History::add(const Step<dim> &step)
  {
    std::vector<double> row         = {double(step.index), step.load};
    const auto          add_vectors = [&](const BoundaryReading<dim> &reading) {
      for (const auto &vector : {reading.force, reading.displacement})
        for (int d = 0; d < dim; ++d)
          row.push_back(vector[d]);
    };
    const auto add_axial = [&](const dealii::Tensor<1, 3> &vector) {
      for (int d = dim == 2 ? 2 : 0; d < 3; ++d)
        row.push_back(vector[d]);
    };
    for (std::size_t b = 0; b < boundaries.size(); ++b)
      add_vectors(b < step.boundaries.size() ? step.boundaries[b] : BoundaryReading<dim>());
    for (const auto &total : totals_of(step))
      row.push_back(total.second);
    for (std::size_t b = 0; b < std::min(boundaries.size(), step.boundaries.size()); ++b)
      {
        add_axial(step.boundaries[b].moment);
        if (is_rigid[b])
          add_axial(step.boundaries[b].rotation);
      }
    for (const ToolReading<dim> &tool : step.tools)
      {
        add_vectors(tool);
        add_axial(tool.moment);
        row.insert(row.end(), {tool.contact_area, tool.largest_pressure});
      }
    row.resize(steps.columns.size());
    steps.rows.push_back(row);
    for (std::size_t k = 0; k < step.residuals.size(); ++k)
      newton.rows.push_back(
        {double(step.index), double(step.residuals[k].iteration), step.residuals[k].value});

    std::vector<std::vector<double>> new_tips;
    for (const auto &[position, intensity, release_rate] : step.tips)
      {
        const Vec x = to_vec<dim>(position);
        new_tips.push_back({double(step.index),
                            -1,
                            x[0],
                            x[1],
                            x[2],
                            intensity[0],
                            intensity[1],
                            intensity[2],
                            release_rate});
      }
    append_tips(std::move(new_tips), tips);
  }

  template History::History(const std::vector<Boundary<2>> &, const std::vector<Tool<2>> &);
  template History::History(const std::vector<Boundary<3>> &, const std::vector<Tool<3>> &);
  template void
  History::add(const Step<2> &);
  template void
  History::add(const Step<3> &);
} // namespace perideal
