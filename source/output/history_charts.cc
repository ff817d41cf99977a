#include "output/history_charts.h"
#include "base/text.h"

#include <map>
#include <numeric>

namespace perideal::internal
{
  namespace
  {
    constexpr std::size_t most_curves = 6;

    double
    largest(const std::vector<double> &values)
    {
      return std::accumulate(values.begin(), values.end(), 0., [](const double a, const double b) {
        return std::max(a, std::abs(b));
      });
    }

    /// Each curve is turned so that its motion is positive.
    Chart
    work_chart(const History &history, const bool moments)
    {
      Chart chart = moments ? Chart{"Moment against rotation", "rotation", "moment"} :
                              Chart{"Force against displacement", "mean displacement", "force"};
      for (const WorkPair &pair : working_pairs(history, moments))
        {
          Chart::Curve &curve =
            chart.curves.emplace_back(Chart::Curve{pair.name,
                                                   history.steps.column(pair.motion_column),
                                                   history.steps.column(pair.load_column)});
          if (make_positive(curve.x))
            {
              curve.name += " (signs reversed)";
              std::transform(curve.y.begin(), curve.y.end(), curve.y.begin(), std::negate<>());
            }
        }
      chart.curves.resize(std::min(chart.curves.size(), most_curves));
      return chart;
    }

    /// In 2D for each tip, over the way that it has gone. In 3D, the mean of all stations.
    Chart
    resistance_chart(const History &history)
    {
      const bool                is_plane = history.dimension == 2;
      Chart                     chart{"G against crack growth",
                  is_plane ? "crack extension" : "new area of crack",
                  "energy release rate J"};
      const std::vector<double> steps = history.steps.column("step"),
                                areas = history.steps.column("crack_area");
      std::map<double, std::vector<const std::vector<double> *>> groups;
      for (const std::vector<double> &row : history.tips.rows)
        groups[row[is_plane ? 1 : 0]].push_back(&row);
      if (!is_plane && !groups.empty())
        chart.curves.push_back({"mean along the fronts", {}, {}});
      for (const auto &[key, rows] : groups)
        if (!is_plane)
          {
            chart.curves[0].x.push_back(
              areas.at(std::lower_bound(steps.begin(), steps.end(), key) - steps.begin()));
            double &mean = chart.curves[0].y.emplace_back();
            for (const auto *const row : rows)
              mean += row->back() / rows.size();
          }
        else if (chart.curves.size() < most_curves)
          {
            Chart::Curve &curve =
              chart.curves.emplace_back(Chart::Curve{concat("tip ", key), {}, {}});
            for (const auto *const row : rows)
              {
                curve.x.push_back(norm(to_vec<3>(&(*row)[2]) - to_vec<3>(&(*rows[0])[2])));
                curve.y.push_back(row->back());
              }
          }
      return chart;
    }

    Chart
    step_chart(const History                                            &history,
               Chart                                                     chart,
               const std::vector<std::pair<const char *, const char *>> &columns)
    {
      for (const auto &[column, name] : columns)
        chart.curves.push_back({name, history.steps.column("step"), history.steps.column(column)});
      return chart;
    }

    /// Of an early step, the hardest, and the last.
    Chart
    residual_chart(const History &history)
    {
      Chart                     chart{"Newton's residuals", "iteration", "relative residual", true};
      const std::vector<double> counts = history.steps.column("newton_iterations");
      if (counts.empty())
        return chart;
      std::vector<std::size_t> shown = {counts.size() / 10,
                                        std::size_t(std::max_element(counts.begin(), counts.end()) -
                                                    counts.begin()),
                                        counts.size() - 1};
      std::sort(shown.begin(), shown.end());
      shown.erase(std::unique(shown.begin(), shown.end()), shown.end());
      for (const std::size_t step : shown)
        {
          Chart::Curve &curve =
            chart.curves.emplace_back(Chart::Curve{concat("step ", step), {}, {}});
          for (const std::vector<double> &row : history.newton.rows)
            if (row[0] == step)
              {
                curve.x.push_back(row[1]);
                curve.y.push_back(row[2]);
              }
        }
      return chart;
    }
  } // namespace

  std::vector<WorkPair>
  working_pairs(const History &history, const bool moments)
  {
    std::vector<WorkPair> pairs;
    double                most = 0;
    for (const bool turns : {false, true})
      for (const std::string &name : history.all_names())
        for (const char axis : {'x', 'y', 'z'})
          {
            WorkPair pair{concat(name, ", ", axis),
                          concat(name, turns ? "_moment_" : "_force_", axis),
                          concat(name, turns ? "_rotation_" : "_displacement_", axis),
                          0};
            pair.work = largest(history.steps.column(pair.load_column)) *
                        largest(history.steps.column(pair.motion_column));
            most = std::max(most, pair.work);
            if (turns == moments)
              pairs.push_back(pair);
          }
    pairs.erase(std::remove_if(pairs.begin(),
                               pairs.end(),
                               [&](const WorkPair &pair) { return pair.work <= 0.01 * most; }),
                pairs.end());
    return pairs;
  }

  bool
  make_positive(std::vector<double> &values)
  {
    const bool is_negative = std::accumulate(values.begin(), values.end(), 0.) < 0;
    if (is_negative)
      std::transform(values.begin(), values.end(), values.begin(), std::negate<>());
    return is_negative;
  }

  std::vector<Chart>
  charts_of(const History &history)
  {
    std::vector<Chart> charts;
    const Chart        forces = work_chart(history, false), moments = work_chart(history, true);
    if (!forces.curves.empty() || moments.curves.empty())
      charts.push_back(forces);
    for (const Chart &chart : {moments, resistance_chart(history)})
      if (!chart.curves.empty())
        charts.push_back(chart);
    charts.push_back(step_chart(history,
                                {"Energies", "step", "energy"},
                                {{"external_work", "external work"},
                                 {"stored_energy", "stored"},
                                 {"intact_energy", "intact"},
                                 {"dissipated_energy", "dissipated in bonds"},
                                 {"released_energy", "released in jumps"},
                                 {"energy_residual", "left over"}}));
    charts.push_back(residual_chart(history));
    charts.push_back(step_chart(history,
                                {"Stability", "step", "eigenvalue over that at rest"},
                                {{"min_stability", "smallest of any free point"}}));
    return charts;
  }
} // namespace perideal::internal
