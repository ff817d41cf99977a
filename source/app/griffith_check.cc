#include "app/griffith_check.h"
#include "base/text.h"

namespace perideal::internal
{
  namespace
  {
    struct FirstTip
    {
      Vec    position;
      double release_rate;
    };

    /// That with the largest J in the first step, if it is opened and hardly sheared.
    std::optional<FirstTip>
    deciding_tip(const Table &tips)
    {
      const std::vector<double> steps = tips.column("step"), rates = tips.column("J");
      const auto                n = std::count(steps.begin(), steps.end(), 0.);
      if (n == 0)
        return std::nullopt;
      const auto at = [&, k = std::max_element(rates.begin(), rates.begin() + n) - rates.begin()](
                        const char *const column) { return tips.column(column)[k]; };
      if (!(at("J") > 0 && std::hypot(at("K_II"), at("K_III")) < 0.2 * at("K_I")))
        return std::nullopt;
      return FirstTip{{{at("x"), at("y"), at("z")}}, at("J")};
    }

    std::vector<double>
    forces_on(const std::string &boundary, const History &history)
    {
      std::vector<double> sizes(history.steps.rows.size());
      for (int d = 0; d < history.dimension; ++d)
        {
          const std::vector<double> part =
            history.steps.column(concat(boundary, "_force_", "xyz"[d]));
          for (std::size_t k = 0; k < sizes.size(); ++k)
            sizes[k] = std::hypot(sizes[k], part[k]);
        }
      return sizes;
    }

    /// The most that the force can have been before it fell, if it has.
    std::optional<double>
    peak_bound(const std::vector<double> &forces,
               const std::vector<double> &loads,
               const std::size_t          peak,
               const bool                 has_failed)
    {
      if (peak + 1 == forces.size())
        return has_failed ? std::optional(forces[peak]) : std::nullopt;
      // A force that only follows its load down has passed no peak.
      if (!(std::abs(forces.back() * loads[peak]) < 0.7 * std::abs(forces[peak] * loads.back())))
        return std::nullopt;
      return forces[peak] * std::max(1., loads[peak + 1] / loads[peak]);
    }
  } // namespace

  template <int dim>
  void
  warn_of_early_peak(const Problem<dim> &problem,
                     const History      &history,
                     const Summary      &summary,
                     Log                &log)
  {
    const Materials<dim> &materials = problem.matter->materials;
    if (problem.adaptive || materials.size() > 1 || materials.law(0).is_cohesive() ||
        problem.model.is_the_papers() || problem.eigenstrain || !problem.crack_pressures.empty() ||
        history.steps.rows.empty())
      return;
    const std::optional<FirstTip>    tip      = deciding_tip(history.tips);
    const std::optional<std::string> boundary = loaded_boundary(history, summary["peak_forces"]);
    if (!tip || !boundary)
      return;
    const std::vector<double> forces = forces_on(*boundary, history),
                              stored = history.steps.column("stored_energy");
    const std::size_t peak           = summary["peak_forces"][*boundary]["step"];
    // J goes with the square of the force only while the loads stay in proportion.
    const double softer = stored[peak] / stored[0] * std::pow(forces[0] / forces[peak], 2);
    const std::optional<double> most =
      peak_bound(forces, history.steps.column("load"), peak, summary.contains("failure_load"));
    const double griffith =
      forces[0] * std::sqrt(materials.law(0).fracture_energy() / tip->release_rate);
    if (most && softer > 0.95 && softer < 1.3 && *most < 0.95 * griffith)
      log.warning(
        concat("The peak force on ",
               *boundary,
               " is ",
               std::lround(100 * (1 - forces[peak] / griffith)),
               " % below the ",
               rounded(griffith, 3),
               " at which the crack at ",
               describe(tip->position, dim),
               " should run, by its J in the first step. Unless the body broke elsewhere, "
               "the horizon is too long for this crack. Use a finer mesh, or set "
               "Mesh/Resolution = auto."));
  }

  template void
  warn_of_early_peak(const Problem<2> &, const History &, const Summary &, Log &);
  template void
  warn_of_early_peak(const Problem<3> &, const History &, const Summary &, Log &);
} // namespace perideal::internal
