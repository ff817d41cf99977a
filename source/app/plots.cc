#include "app/plots.h"
#include "app/measured_curve.h"
#include "app/readers.h"
#include "base/communication.h"
#include "base/text.h"
#include "output/history_charts.h"

#include <filesystem>

namespace perideal::internal
{
  namespace
  {
    Plot::Axis
    read_axis(const Section                         &section,
              const std::string                     &key,
              const History                         &history,
              const std::function<Vec(std::size_t)> &centroid)
    {
      if (!section.has(key))
        return {};
      const std::vector<std::string> ends = split(section.text(key), ',');
      if (ends.size() == 2 && key == "Gauge")
        {
          const std::size_t from = find_name(section, key, ends[0], history.boundaries),
                            to   = find_name(section, key, ends[1], history.boundaries);
          const Vec way          = unit(centroid(to) - centroid(from));
          if (norm(way) == 0)
            section.fail(key,
                         "the two ends have the same centre, so the gauge has no direction. Select "
                         "points a little apart.");
          Plot::Axis axis{
            concat("opening from ", history.boundaries[from], " to ", history.boundaries[to])};
          for (int d = 0; d < history.dimension; ++d)
            for (const auto &[end, sign] : {std::pair(from, -1), std::pair(to, 1)})
              axis.columns.emplace_back(concat(history.boundaries[end], "_displacement_", "xyz"[d]),
                                        sign * way[d]);
          return axis;
        }
      std::vector<std::string> names    = history.all_names();
      const std::size_t        n_owners = names.size();
      names.insert(names.end(), history.steps.columns.begin(), history.steps.columns.end());
      const std::size_t k = find_name(section, key, section.text(key), names);
      return k < n_owners ? Plot::Axis{"", {}, names[k]} : Plot::Axis{names[k], {{names[k], 1}}};
    }

    double
    sum_of_squares(const std::vector<double> &values)
    {
      return std::inner_product(values.begin(), values.end(), values.begin(), 0.);
    }

    /// Sets the one column of an axis that has none. @p quantity is "_force_" or "_displacement_".
    void
    choose_column(Plot::Axis        &axis,
                  const History     &history,
                  const char *const  quantity,
                  const std::string &usual)
    {
      if (!axis.columns.empty())
        return;
      axis.label = axis.owner.empty() ? usual : concat(axis.owner, quantity, 'x');
      for (const char other : {'y', 'z'})
        if (const std::string column = concat(axis.owner, quantity, other);
            !axis.owner.empty() && sum_of_squares(history.steps.column(column)) >
                                     sum_of_squares(history.steps.column(axis.label)))
          axis.label = column;
      axis.columns = {{axis.label, 1}};
    }

    /// They are turned so that they are positive in all, which the label then says.
    std::vector<double>
    values_of(Plot::Axis &axis, const History &history)
    {
      std::vector<double> values(history.steps.rows.size());
      for (const auto &[name, factor] : axis.columns)
        {
          const std::vector<double> column = history.steps.column(name);
          for (std::size_t k = 0; k < column.size(); ++k)
            values[k] += factor * column[k];
        }
      if (make_positive(values))
        axis.label += " (sign reversed)";
      return values;
    }
  } // namespace

  Chart
  Plot::chart(const History &history) const
  {
    WorkPair usual{"", "load", "load", 0};
    for (const bool moments : {false, true})
      for (const WorkPair &pair : working_pairs(history, moments))
        if (pair.work > usual.work &&
            (force.owner.empty() || pair.name.substr(0, pair.name.size() - 3) == force.owner))
          usual = pair;
    Axis across = gauge, up = force;
    choose_column(across, history, "_displacement_", usual.motion_column);
    choose_column(up, history, "_force_", usual.load_column);
    const Chart::Curve own{"this run", values_of(across, history), values_of(up, history)};
    Chart              result{title, across.label, up.label, false, {own}};
    if (measured)
      {
        Chart::Curve &curve = result.curves.emplace_back(*measured);
        make_positive(curve.x);
        make_positive(curve.y);
      }
    return result;
  }

  std::vector<Plot>
  read_plots(const Parameters                      &parameters,
             const History                         &history,
             const std::function<Vec(std::size_t)> &centroid,
             MPI_Comm                               communicator)
  {
    const Section    &loading   = parameters["Loading"];
    const bool        has_gauge = loading.text("Control") == "opening";
    std::vector<Plot> plots;
    for (const Section *const section : parameters.named("Plot"))
      {
        Plot &plot = plots.emplace_back(
          Plot{section->name,
               read_axis(section->has("Gauge") || !has_gauge ? *section : loading,
                         "Gauge",
                         history,
                         centroid),
               read_axis(*section, "Force", history, centroid)});
        // Only the first rank writes the report.
        if (section->has("Measured"))
          on_first_rank(communicator, [&] {
            section->about("Measured", [&, path = section->paths("Measured")[0]] {
              plot.measured       = read_measured_curve(path);
              plot.measured->name = "measured: " + std::filesystem::path(path).filename().string();
            });
          });
      }
    if (plots.empty() && has_gauge)
      plots.push_back(
        {"Force against the gauge", read_axis(loading, "Gauge", history, centroid), {}});
    return plots;
  }
} // namespace perideal::internal
