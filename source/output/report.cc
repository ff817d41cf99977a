#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "output/files.h"
#include "output/history_charts.h"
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
      page << mesh;
      for (const Chart &chart : charts_of(history))
        page << chart.html();
      page << "</main></body></html>\n";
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
