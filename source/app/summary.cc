#include <perideal/base/version.h>

#include "app/summary.h"
#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"
#include "material/cohesion.h"
#include "mechanics/vector_kernels.h"

#include <deal.II/base/multithread_info.h>

namespace perideal::internal
{
  namespace
  {
    std::string
    figure(const Summary &value, const int digits = 4)
    {
      return rounded(value.get<double>(), digits);
    }

    /// Of a pair of the least and the greatest.
    std::string
    range(const Summary &pair, const int digits = 4)
    {
      const std::string low = figure(pair[0], digits), high = figure(pair[1], digits);
      return low == high ? low : low + " to " + high;
    }

    std::string
    describe_strength(const Summary &material)
    {
      const std::string tensile = range(material["strength"]);
      if (material["law"] != "cohesive")
        return tensile + ", as the law and the horizon imply";
      const std::string limit = ", for horizons up to " + figure(material["largest_horizon"], 2);
      if (!material.contains("softening"))
        return concat(tensile,
                      " in uniaxial tension, by the cohesive law ",
                      quote(material["cohesive_law"].get<std::string>()),
                      limit);
      return concat(tensile,
                    material.contains("compressive_strength") ?
                      " in tension and " + figure(material["compressive_strength"]) +
                        " in compression" :
                      "",
                    ", by the cohesive law (",
                    material["strength_surface"].get<std::string>(),
                    ", ",
                    material["softening"].get<std::string>(),
                    ')',
                    limit);
    }
  } // namespace

  template <int dim>
  Summary
  summarize(const Problem<dim> &problem)
  {
    const PointCloud<dim> &points       = *problem.mesh().points;
    const Bonds<dim>      &bonds        = *problem.mesh().bonds;
    const BondLaw         &law          = problem.matter->materials.law(0);
    MPI_Comm               communicator = points.communicator();
    const auto             extremes     = [&](const unsigned int n, const auto &value) {
      double least = Box::far, most = 0;
      for (unsigned int i = 0; i < n; ++i)
        {
          least = std::min<double>(least, value(i));
          most  = std::max<double>(most, value(i));
        }
      return std::array<double, 2>{
        {global_min(least, communicator), global_max(most, communicator)}};
    };
    const auto horizon =
      extremes(points.size(), [&](const unsigned int i) { return bonds.horizon(i); });
    const auto strengths = [&](const BondLaw &of) {
      const double least = of.strength(horizon[1]);
      return Summary{least, horizon[0] == horizon[1] ? least : of.strength(horizon[0])};
    };
    const BondTable &table = bonds.table();
    const double own_bonds = std::accumulate(table.n_bonds.begin(), table.n_bonds.end(), 0.) / 2;

    Summary summary = {
      {"status", "running"},
      {"warnings", Summary::array()},
      {"version", version()},
      {"dimension", dim},
      {"points", points.n_global_points()},
      {"bonds", bonds.n_global_bonds()},
      {"notched_bonds", bonds.n_global_broken()},
      {"volume", points.total_volume()},
      {"horizon", horizon},
      {"horizon_over_spacing",
       extremes(points.size(),
                [&](const unsigned int i) { return bonds.horizon(i) / points.spacing(i); })},
      {"youngs_modulus", law.youngs_modulus()},
      {"shear_modulus", law.shear_modulus()},
      {"poissons_ratio", law.poissons_ratio()},
      {"fracture_energy", law.fracture_energy()},
      {"strength", strengths(law)},
      {"potential_height", law.height()},
      {"potential_width", law.width()},
      {"peak_strain", law.peak_strain()},
      {"breaking_strain", law.breaking_strain()},
      {"quadrature", problem.mesh().fit ? "fitted" : "nodal"},
      {"method", problem.parameters["Solver"].text("Method")},
      {"ranks", n_ranks(communicator)},
      {"threads", dealii::MultithreadInfo::n_threads()},
      {"instruction_set", vector_kernels().instruction_set},
      {"per_rank",
       {{"points", extremes(1, [&](unsigned int) { return table.n_owned; })},
        {"bonds", extremes(1, [&](unsigned int) { return own_bonds; })},
        {"halo_points",
         extremes(1, [&](unsigned int) { return table.n_local - table.first_halo; })},
        {"halo_messages", extremes(1, [&](unsigned int) { return table.halo.n_messages(); })}}},
      {"memory_estimate", problem.memory_estimate}};
    if (dim == 2)
      summary.update({{"plane", problem.matter->plane}, {"thickness", problem.matter->thickness}});
    for (std::size_t m = 0; m < problem.matter->sections.size(); ++m)
      {
        const BondLaw &each = problem.matter->materials.law(m);
        summary["materials"].push_back(
          {{"name", problem.matter->sections[m]->name},
           {"points", problem.material_points[m]},
           {"law", each.name()},
           {"youngs_modulus", each.youngs_modulus()},
           {"poissons_ratio", each.poissons_ratio()},
           {"fracture_energy", each.fracture_energy()},
           {"strength", m == 0 ? summary["strength"] : strengths(each)}});
        if (std::isfinite(each.largest_horizon()))
          summary["materials"].back().update({{"largest_horizon", each.largest_horizon()},
                                              {"cohesive_law", each.model().cohesive_law}});
        if (const Cohesion *const cohesion = each.cohesion())
          {
            const Cohesion::Inputs &inputs = cohesion->inputs;
            summary["materials"].back().update(
              {{"strength_surface", inputs.surface}, {"softening", inputs.curve.name()}});
            if (std::isfinite(inputs.compressive_strength))
              summary["materials"].back()["compressive_strength"] = inputs.compressive_strength;
          }
      }
    summary["boundaries"] = Summary::array();
    for (std::size_t b = 0; b < problem.boundary_names.size(); ++b)
      summary["boundaries"].push_back(
        {{"name", problem.boundary_names[b]}, {"points", problem.mesh().conditions->n_points(b)}});
    for (const Tool<dim> &tool : problem.mesh().conditions->tools())
      summary["tools"].push_back(tool.name);
    summary["resolution"] = {{"mode", "mesh"}};
    if (problem.adaptive)
      summary["resolution"] = {
        {"mode", to_number(resolution_in_effect(problem.parameters, true)) ? "length" : "auto"},
        {"spacing", problem.adaptive->resolution().spacing},
        {"horizon", problem.adaptive->resolution().horizon},
        {"reason", problem.adaptive->resolution().reason}};
    if (bonds.data()->coupling)
      summary["region"] = bonds.data()->is_adaptive ? "adaptive" : "fixed";
    if (const auto &fit = problem.mesh().fit)
      summary["fit"] = {{"largest_error", fit->largest_error},
                        {"unmet_points", fit->n_unmet_points},
                        {"weights", {fit->smallest_weight, fit->largest_weight}},
                        {"iterations", fit->iterations},
                        {"linear_iterations", fit->linear_iterations}};
    return summary;
  }

  Facts
  describe_problem(const Summary &s)
  {
    const auto counted = [](const Summary &n, const char *const what) {
      return concat(n, ' ', what, n == 1 ? "" : "s");
    };
    Facts facts = {
      {"points",
       concat(s["points"], " in ", s["dimension"], "D, with a volume of ", figure(s["volume"], 6))},
      {"bonds",
       concat(s["bonds"],
              ", of which ",
              s["notched_bonds"],
              " are notched",
              s.contains("region") ?
                "; finite elements outside the " + s["region"].get<std::string>() + " region" :
                "")},
      {"horizon",
       concat(range(s["horizon"]),
              ", which is ",
              range(s["horizon_over_spacing"], 3),
              " times the spacing")},
      {"weights",
       s.contains("fit") ? concat("fitted, ",
                                  range(s["fit"]["weights"], 2),
                                  ", with a largest error of ",
                                  figure(s["fit"]["largest_error"], 2)) :
                           "nodal"}};
    if (s.contains("plane"))
      facts.emplace_back("plane",
                         concat(s["plane"].get<std::string>(),
                                ", with a thickness of ",
                                figure(s["thickness"])));
    if (const Summary &resolution = s["resolution"]; resolution.contains("spacing"))
      facts.emplace_back("resolution",
                         concat("a spacing of ",
                                figure(resolution["spacing"], 3),
                                " round the cracks, ",
                                resolution["reason"].get<std::string>()));
    for (const Summary &material : s["materials"])
      {
        const std::string name = material["name"];
        facts.emplace_back("material",
                           concat(name,
                                  name.empty() ? "" : ": ",
                                  counted(material["points"], "point"),
                                  ", E = ",
                                  figure(material["youngs_modulus"]),
                                  ", Poisson's ratio nu = ",
                                  figure(material["poissons_ratio"]),
                                  ", G_c = ",
                                  figure(material["fracture_energy"])));
        facts.emplace_back("strength", describe_strength(material));
      }
    if (s["materials"][0]["law"] != "cohesive")
      facts.emplace_back("constants",
                         concat("C = ",
                                figure(s["potential_height"], 7),
                                ", beta = ",
                                figure(s["potential_width"], 7),
                                ", r_c = ",
                                figure(s["peak_strain"])));
    for (const Summary &boundary : s["boundaries"])
      facts.emplace_back("boundary",
                         boundary["name"].get<std::string>() + ": " +
                           counted(boundary["points"], "point"));
    if (s.contains("tools"))
      facts.emplace_back("tools", join(s["tools"].get<std::vector<std::string>>()));
    facts.emplace_back("solver",
                       concat(s["method"].get<std::string>(),
                              ", ",
                              counted(s["ranks"], "rank"),
                              ", ",
                              counted(s["threads"], "thread"),
                              ", ",
                              s["instruction_set"].get<std::string>()));
    facts.emplace_back(
      "memory", concat("about ", rounded(s["memory_estimate"].get<double>() / 1e9, 2), " GB"));
    return facts;
  }

  void
  add_results(const History &history, Summary &summary)
  {
    const Table &table = history.steps;
    if (!summary.contains("steps"))
      summary.update({{"steps", 0},
                      {"newton_iterations", 0},
                      {"local_iterations", 0},
                      {"linear_iterations", 0},
                      {"largest_work", 0.},
                      {"peak_forces", Summary::object()},
                      {"peak_moments", Summary::object()}});
    for (std::size_t step = summary["steps"]; step < table.rows.size(); summary["steps"] = ++step)
      {
        const auto value = [&](const std::string &column) {
          return table.rows[step].at(std::find(table.columns.begin(), table.columns.end(), column) -
                                     table.columns.begin());
        };
        for (const char *const name :
             {"newton_iterations", "local_iterations", "linear_iterations"})
          summary[name] = summary[name].get<long long>() + std::llround(value(name));
        const double work = std::max(summary["largest_work"].get<double>(), value("external_work"));
        summary["largest_work"] = work;
        if (work > 0)
          summary["energy_residual"] = value("energy_residual") / work;

        Summary peaks = Summary::object(); // made anew, to keep the order of the boundaries
        for (const std::string &boundary : history.all_names())
          {
            Vec force;
            for (int d = 0; d < history.dimension; ++d)
              force[d] = value(concat(boundary, "_force_", "xyz"[d]));
            if (const Summary earlier = summary["peak_forces"].value(boundary, Summary::object());
                norm(force) > earlier.value("force", 0.))
              peaks[boundary] = {{"force", norm(force)}, {"step", step}, {"load", value("load")}};
            else if (!earlier.empty())
              peaks[boundary] = earlier;
          }
        summary["peak_forces"] = peaks;

        // Only of a boundary that is turned, since all others have one too.
        for (const std::string &boundary : history.boundaries)
          for (const char axis : {'x', 'y', 'z'})
            if (const std::string rotation = concat(boundary, "_rotation_", axis),
                moment                     = concat(boundary, "_moment_", axis);
                std::count(table.columns.begin(), table.columns.end(), rotation) > 0 &&
                value(moment) * value(rotation) > 0.1 * value("stored_energy") &&
                std::abs(value(moment)) >
                  summary["peak_moments"].value(boundary, Summary::object()).value("moment", 0.))
              summary["peak_moments"][boundary] = {{"moment", std::abs(value(moment))},
                                                   {"step", step},
                                                   {"load", value("load")}};
      }
  }

  std::optional<std::string>
  loaded_boundary(const History &history, const Summary &peaks)
  {
    std::optional<std::string> best;
    std::pair<double, double>  most;
    for (const auto &peak : peaks.items())
      {
        const std::size_t step = peak.value()["step"];
        double            work = 0;
        for (int d = 0; d < history.dimension; ++d)
          work += history.steps.column(concat(peak.key(), "_force_", "xyz"[d]))[step] *
                  history.steps.column(concat(peak.key(), "_displacement_", "xyz"[d]))[step];
        if (const std::pair merit(std::abs(work), peak.value()["force"].get<double>());
            merit > most)
          std::tie(best, most) = std::pair(peak.key(), merit);
      }
    return best;
  }

  Facts
  describe_results(const Summary &s)
  {
    Facts facts = {{"status",
                    concat(s["status"].get<std::string>(),
                           " after ",
                           s["steps"],
                           " steps and ",
                           duration(s["timings"]["total"].get<double>()))}};
    if (s.contains("reason"))
      facts.emplace_back("reason", s["reason"].get<std::string>());
    if (s.contains("failure_load"))
      facts.emplace_back("failure load",
                         "the body can carry no more than t = " + figure(s["failure_load"]));
    for (const std::string load : {"moment", "force"})
      for (const auto &peak : s["peak_" + load + 's'].items())
        if (facts.size() < 8)
          facts.emplace_back("peak " + load,
                             concat(figure(peak.value()[load], 5),
                                    " on ",
                                    peak.key(),
                                    ", at t = ",
                                    figure(peak.value()["load"], 5)));
    if (s.contains("terminal_step"))
      facts.emplace_back("terminal step",
                         concat(s["terminal_step"], ", where stability was first lost"));
    if (s.contains("energy_residual"))
      facts.emplace_back("energy balance",
                         rounded(100 * s["energy_residual"].get<double>(), 2) +
                           " % of the work is left over");
    facts.emplace_back("iterations",
                       concat(s["newton_iterations"],
                              " Newton, ",
                              s["linear_iterations"],
                              " linear, and ",
                              s["local_iterations"],
                              " Newton at crack tips"));
    return facts;
  }

  std::string
  duration(const double seconds)
  {
    return seconds < 100  ? rounded(std::round(10 * seconds) / 10, 3) + " s" :
           seconds < 6000 ? rounded(seconds / 60, 2) + " min" :
                            rounded(seconds / 3600, 3) + " h";
  }

  template Summary
  summarize(const Problem<2> &);
  template Summary
  summarize(const Problem<3> &);
} // namespace perideal::internal
