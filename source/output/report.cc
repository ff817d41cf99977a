#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "output/files.h"
#include "output/pictures.h"
#include "output/report_page.h"

#include <deal.II/base/utilities.h>

namespace perideal
{
  using namespace internal;

  namespace
  {
    const char *const style = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2530; background: #fff; max-width: 1160px; margin: 24px auto; padding: 0 16px }
h1 { font-size: 24px; overflow-wrap: anywhere }
h2 { font-size: 16px; margin: 0 0 8px }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 28px }
.warning { margin: 0 0 16px; padding: 8px 12px; border-left: 4px solid #c25e00; background: #fff4e5; overflow-wrap: anywhere }
figure { margin: 0 }
figcaption { color: #4a5563; font-size: 13px; overflow-wrap: anywhere }
figcaption span { margin-right: 10px }
i { display: inline-block; width: 16px; height: 4px; margin: 0 5px 3px }
.scale { width: 140px; height: 10px; margin-bottom: 0 }
img { max-width: 100%; height: auto }
text { font-size: 12px; fill: #4a5563 }
.grid { stroke: #e1e5ea }
.curve { fill: none; stroke-width: 1.8; stroke-linejoin: round }
.dots { stroke-width: 5; stroke-linecap: round }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: 3px 12px 3px 0; border-bottom: 1px solid #e1e5ea }
th { font-weight: 500; color: #4a5563; white-space: nowrap }
td { overflow-wrap: anywhere }
)";

    double
    largest(const std::vector<double> &values)
    {
      return std::accumulate(values.begin(), values.end(), 0., [](const double a, const double b) {
        return std::max(a, std::abs(b));
      });
    }

    /// The components that do much of the work, each turned so that its displacement is positive.
    Chart
    force_chart(const History &history)
    {
      Chart      chart{"Force against displacement", "mean displacement", "force"};
      double     most_work = 0;
      const auto work_of   = [](const Chart::Curve &curve) {
        return largest(curve.x) * largest(curve.y);
      };
      for (const std::string &name : history.boundaries)
        for (int d = 0; d < history.dimension; ++d)
          {
            Chart::Curve curve{concat(name, ", ", "xyz"[d]),
                               history.steps.column(concat(name, "_displacement_", "xyz"[d])),
                               history.steps.column(concat(name, "_force_", "xyz"[d]))};
            if (std::accumulate(curve.x.begin(), curve.x.end(), 0.) < 0)
              {
                curve.name += " (signs reversed)";
                for (std::vector<double> *const values : {&curve.x, &curve.y})
                  std::transform(values->begin(), values->end(), values->begin(), std::negate<>());
              }
            most_work = std::max(most_work, work_of(curve));
            chart.curves.push_back(curve);
          }
      chart.curves.erase(std::remove_if(chart.curves.begin(),
                                        chart.curves.end(),
                                        [&](const Chart::Curve &curve) {
                                          return work_of(curve) <= 0.01 * most_work;
                                        }),
                         chart.curves.end());
      chart.curves.resize(std::min<std::size_t>(chart.curves.size(), 6));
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

    /// @p legend is HTML.
    std::string
    figure_of(const Picture     &picture,
              const char *const  title,
              const char *const  subject,
              const std::string &legend)
    {
      return concat("<figure><h2>",
                    title,
                    "</h2><img alt='",
                    subject,
                    "' width='",
                    picture.width,
                    "' height='",
                    picture.height,
                    "' src='data:image/png;base64,",
                    dealii::Utilities::encode_base64({picture.png.begin(), picture.png.end()}),
                    "'><figcaption>",
                    legend,
                    picture.caption,
                    "</figcaption></figure>\n");
    }

    std::string
    crack_figure(const Picture &picture)
    {
      std::vector<std::string> stops;
      for (const double share : {0., 0.5, 1.})
        {
          const auto color = damage_color(share * darkest_damage);
          stops.push_back(
            concat("rgb(", int(color[0]), ',', int(color[1]), ',', int(color[2]), ')'));
        }
      return figure_of(picture,
                       "The crack",
                       "damage",
                       concat("Damage 0<i class='scale' style='background:linear-gradient(90deg,",
                              join(stops),
                              ")'></i>",
                              darkest_damage,
                              " or more. "));
    }
  } // namespace

  template <int dim>
  void
  write_report(const std::string              &path,
               const std::string              &title,
               const Bonds<dim>               &bonds,
               const History                  &history,
               const Facts                    &facts,
               const std::vector<std::string> &warnings)
  {
    write_report_page(path, title, bonds, history, facts, warnings, {});
  }

  template <int dim>
  void
  internal::write_report_page(const std::string              &path,
                              const std::string              &title,
                              const Bonds<dim>               &bonds,
                              const History                  &history,
                              const Facts                    &facts,
                              const std::vector<std::string> &warnings,
                              const std::vector<Chart>       &charts)
  {
    const std::vector<Picture> pictures = draw_crack(bonds);
    const std::string          mesh =
      bonds.data()->coupling ? figure_of(draw_mesh(bonds), "The mesh", "cells and bonds", "") : "";
    on_first_rank(bonds.points().communicator(), [&] {
      std::ostringstream page;
      page << "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'><meta name='viewport' "
              "content='width=device-width'><title>"
           << escape_xml(title) << "</title><style>" << style << "</style></head><body><h1>"
           << escape_xml(title) << "</h1>\n";
      for (const std::string &warning : warnings)
        page << "<p class='warning'><strong>Warning:</strong> " << escape_xml(warning) << "</p>\n";
      page << "<main>\n" << crack_figure(pictures[0]) << "<section><h2>The run</h2><table>";
      for (const auto &[name, value] : facts)
        page << "<tr><th>" << escape_xml(name) << "</th><td>" << escape_xml(value)
             << "</td></tr>\n";
      page << "</table></section>\n";
      for (std::size_t k = 1; k < pictures.size(); ++k)
        page << crack_figure(pictures[k]);
      for (const Chart &chart : charts)
        page << chart.html();
      page << mesh << force_chart(history).html()
           << step_chart(history,
                         {"Energies", "step", "energy"},
                         {{"external_work", "external work"},
                          {"stored_energy", "stored"},
                          {"intact_energy", "intact"},
                          {"dissipated_energy", "dissipated in bonds"},
                          {"released_energy", "released in jumps"},
                          {"energy_residual", "left over"}})
                .html()
           << residual_chart(history).html()
           << step_chart(history,
                         {"Stability", "step", "eigenvalue over that at rest"},
                         {{"min_stability", "smallest of any free point"}})
                .html()
           << "</main></body></html>\n";
      write_file(path, page.str());
    });
  }

  template void
  write_report(const std::string &,
               const std::string &,
               const Bonds<2> &,
               const History &,
               const Facts &,
               const std::vector<std::string> &);
  template void
  write_report(const std::string &,
               const std::string &,
               const Bonds<3> &,
               const History &,
               const Facts &,
               const std::vector<std::string> &);
  template void
  internal::write_report_page(const std::string &,
                              const std::string &,
                              const Bonds<2> &,
                              const History &,
                              const Facts &,
                              const std::vector<std::string> &,
                              const std::vector<Chart> &);
  template void
  internal::write_report_page(const std::string &,
                              const std::string &,
                              const Bonds<3> &,
                              const History &,
                              const Facts &,
                              const std::vector<std::string> &,
                              const std::vector<Chart> &);
} // namespace perideal
