#include "app/convergence.h"
#include "base/text.h"

namespace perideal::internal
{
  namespace
  {
    /// What makes the run of @p summary finer by @p level halvings, in its cells and in its band.
    std::vector<Setting>
    finer_settings(const Parameters  &parameters,
                   const Summary     &summary,
                   const int          level,
                   const std::string &directory)
    {
      std::vector<Setting> settings;
      const auto           set =
        [&](const char *const section, const char *const key, const std::string &value) {
          settings.push_back({section, key, value, "--convergence", ""});
        };
      set("Output", "Directory", directory);
      set("Mesh", "Refinements", exact(parameters["Mesh"].number("Refinements") + level));
      if (const Summary &band = summary["resolution"]; band.contains("spacing"))
        {
          const double spacing = band["spacing"], horizon = band["horizon"];
          set("Mesh", "Resolution", exact(std::ldexp(spacing, -level)));
          set("Model", "Horizon ratio", rounded(horizon / spacing, 10));
        }
      else
        set("Mesh", "Resolution", "mesh");
      if (const auto horizon = parameters["Model"].optional_number("Horizon"))
        set("Model", "Horizon", exact(std::ldexp(*horizon, -level)));
      return settings;
    }

    Summary
    row_of(const Summary &summary, const std::string &boundary, const std::string &directory)
    {
      const Summary &peak = summary["peak_forces"].at(boundary);
      return {{"directory", directory},
              {"horizon",
               summary["resolution"].value("horizon", summary["horizon"][1].get<double>())},
              {"points", summary["points"]},
              {"peak", peak["force"]},
              {"is_past_peak",
               peak["step"].get<int>() + 1 < summary["steps"].get<int>() ||
                 summary.contains("failure_load") || summary.contains("terminal_step")}};
    }

    /// The straight line of least squares through the peaks, over the horizon.
    struct Trend
    {
      explicit Trend(const Summary &runs)
      {
        double x = 0, y = 0, xx = 0, xy = 0;
        for (const Summary &run : runs)
          {
            const double horizon = run["horizon"], peak = run["peak"];
            x += horizon / runs.size();
            y += peak / runs.size();
            xx += horizon * horizon / runs.size();
            xy += horizon * peak / runs.size();
          }
        slope = (xy - x * y) / (xx - x * x);
        limit = y - slope * x;
        for (const Summary &run : runs)
          scatter = std::max(scatter,
                             std::abs(run["peak"].get<double>() - limit -
                                      slope * run["horizon"].get<double>()));
      }

      double limit, slope, scatter = 0;
    };

    /// As a share: what the points add by holding a crack back, and what fixed steps may miss of
    /// the peak. A finer mesh changes neither.
    double
    lasting_error(const Parameters  &parameters,
                  const Summary     &finest,
                  const std::string &boundary,
                  const History     &history)
    {
      if (history.steps.column("dissipated_energy").back() == 0)
        return 0;
      const Summary    &band    = finest["resolution"];
      const double      ratio   = band.contains("spacing") ?
                                    band["horizon"].get<double>() / band["spacing"].get<double>() :
                                    finest["horizon_over_spacing"][0].get<double>();
      const Loading     loading = read_loading(parameters);
      const auto       &peak    = finest["peak_forces"][boundary];
      const std::size_t step    = peak["step"];
      const bool may_miss = loading.control == Control::fixed && step + 1 < loading.values.size() &&
                            loading.values[step] != 0;
      return 0.1 / ratio +
             (may_miss ? std::abs(loading.values[step + 1] / loading.values[step] - 1) : 0);
    }

    void
    warn_of_doubts(const Summary &convergence, Log &log)
    {
      const Summary &runs = convergence["runs"];
      if (std::any_of(runs.begin(), runs.end(), [](const Summary &run) {
            return !run["is_past_peak"].get<bool>();
          }))
        log.warning(
          "Not every run of --convergence got past a peak, so it compares forces at the last "
          "step. To find the load at which the body cracks, load it further.");
      const auto peak = [&](const std::size_t k) { return runs[k]["peak"].get<double>(); };
      const bool grows_apart =
        runs.size() > 2 &&
        std::abs(peak(2) - peak(1)) > std::max(std::abs(peak(1) - peak(0)), 0.05 * peak(2));
      if (grows_apart ||
          convergence["estimated_error"].get<double>() > 0.25 * peak(runs.size() - 1))
        log.warning(
          "The peaks do not settle as the mesh gets finer, so do not trust the extrapolated one. "
          "Start from a finer mesh. A body with no notch needs a Tensile strength, and a "
          "support at a point has no stiffness to converge to.");
    }
  } // namespace

  int
  study_convergence(const Parameters &parameters,
                    RunOptions        options,
                    const History    &history,
                    Summary          &summary,
                    Log              &log,
                    MPI_Comm          communicator)
  {
    const std::optional<std::string> boundary = loaded_boundary(history, summary["peak_forces"]);
    if (!boundary)
      {
        log.warning("No boundary carries a force, so --convergence has no peak to compare.");
        return exit_done;
      }
    Summary runs        = Summary::array({row_of(summary, *boundary, ".")}), finest;
    options.convergence = false;
    for (int level = 1; level <= (history.dimension == 2 ? 2 : 1); ++level)
      {
        const std::string name      = concat("finer-", level),
                          directory = parameters["Output"].paths("Directory")[0] + '/' + name;
        const std::string lacks =
          concat("--convergence lacks the run at 1/", 1 << level, " of the spacing: ");
        log.line(concat("\nThe same problem at 1/", 1 << level, " of the spacing."));
        try
          {
            Log its_log(communicator);
            options.since_start = {};
            const Outcome outcome =
              run(parameters.with(finer_settings(parameters, summary, level, directory)),
                  options,
                  its_log,
                  communicator);
            if (outcome.status >= exit_output_failed)
              return outcome.status;
            if (outcome.status != exit_done || !outcome.summary["peak_forces"].contains(*boundary))
              throw InputError(outcome.summary.value("reason", "it carried no force."));
            const Summary row = row_of(outcome.summary, *boundary, name);
            if (row["horizon"].get<double>() > 0.8 * runs.back()["horizon"].get<double>())
              throw InputError("the memory does not allow it.");
            runs.push_back(row);
            finest = outcome.summary;
          }
        catch (const InputError &error)
          {
            log.warning(lacks + error.what());
            break;
          }
      }
    if (runs.size() == 1)
      return exit_done;

    // 1.25 is the safety factor of Roache's grid convergence index.
    const Trend  trend(runs);
    const double error =
      1.25 * std::abs(trend.limit - runs.back()["peak"].get<double>()) + 2 * trend.scatter +
      std::abs(trend.limit) * lasting_error(parameters, finest, *boundary, history);
    summary["convergence"] = {{"boundary", *boundary},
                              {"runs", runs},
                              {"extrapolated_peak", trend.limit},
                              {"estimated_error", error}};
    warn_of_doubts(summary["convergence"], log);
    return exit_done;
  }

  Facts
  describe_convergence(const Summary &convergence)
  {
    std::vector<std::string> peaks;
    for (const Summary &run : convergence["runs"])
      peaks.push_back(concat(rounded(run["peak"].get<double>(), 5),
                             " with a horizon of ",
                             rounded(run["horizon"].get<double>(), 3)));
    return {{"peaks", join(peaks)},
            {"extrapolated",
             concat("a peak force of ",
                    rounded(convergence["extrapolated_peak"].get<double>()),
                    " on ",
                    convergence["boundary"].get<std::string>(),
                    ", give or take ",
                    rounded(convergence["estimated_error"].get<double>(), 2))}};
  }

  Chart
  convergence_chart(const Summary &convergence)
  {
    const Summary &runs = convergence["runs"];
    const Trend    trend(runs);
    const double   coarsest = runs[0]["horizon"], error = convergence["estimated_error"];
    Chart          chart{"Convergence", "horizon", "peak force"};
    chart.includes_zero = false;
    chart.curves        = {{"runs", {}, {}},
                           {"extrapolation",
                            {0, coarsest},
                            {trend.limit, trend.limit + trend.slope * coarsest}},
                           {"estimated error", {0, 0}, {trend.limit - error, trend.limit + error}}};
    for (const Summary &run : runs)
      {
        chart.curves[0].x.push_back(run["horizon"]);
        chart.curves[0].y.push_back(run["peak"]);
      }
    return chart;
  }
} // namespace perideal::internal
