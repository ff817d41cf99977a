#include "app/progress.h"
#include "base/text.h"

#include <iomanip>

namespace perideal::internal
{
  void
  show_heading(Log &log)
  {
    log.line();
    log.line("  step  load t       force        broken  Newton  residual   done  time left");
  }

  template <int dim>
  void
  show_step(const Step<dim> &step, const double progress, const std::string &time_left, Log &log)
  {
    double force = 0;
    for (const BoundaryReading<dim> &reading : step.boundaries)
      force = std::max(force, reading.force.norm());
    for (const BoundaryReading<dim> &reading : step.tools)
      force = std::max(force, reading.force.norm());
    log.line(concat(std::setw(6),
                    step.index,
                    "  ",
                    std::left,
                    std::setw(13),
                    rounded(step.load, 6),
                    std::setw(11),
                    rounded(force, 5),
                    std::right,
                    std::setw(8),
                    step.broken_bonds,
                    std::setw(8),
                    step.newton_iterations,
                    std::setw(10),
                    rounded(step.residual, 2),
                    std::setw(6),
                    std::lround(100 * progress),
                    "%  ",
                    time_left));
  }

  void
  show_interface_reached(const unsigned int step, Summary &summary, Log &log)
  {
    summary["interface_reached"] = step;
    log.warning(
      concat("In step ",
             step,
             " damage has reached the interface, or finite elements are strained beyond what bonds "
             "would bear. They cannot crack, so the body is too strong from here on. If the "
             "Peridynamic region is fixed, widen it or make it adaptive."));
  }

  template <int dim>
  void
  show_events(const Step<dim> &step, const bool is_first_terminal, Summary &summary, Log &log)
  {
    if (step.largest_strain_outside > 1 && !summary.contains("interface_reached"))
      show_interface_reached(step.index, summary, log);
    if (is_first_terminal)
      log.line(concat("Step ",
                      step.index,
                      " is the terminal step: the first in which the body is unstable somewhere, "
                      "as when a crack starts to run."));
  }

  void
  warn_of_imbalance(const Summary &summary, Log &log)
  {
    if (const double share = std::abs(summary.value("energy_residual", 0.)); share > 0.05)
      log.warning(concat("The energies differ from the external work by ",
                         rounded(100 * share, 2),
                         " % of it, so the work and the released energy are uncertain by as much, "
                         "and a peak of the force may "
                         "lie between two steps. The column energy_residual shows where. Take "
                         "shorter steps there."));
  }

  void
  warn_of_late_start(const double first_load, Log &log)
  {
    log.warning(concat(
      "The loading starts at t = ",
      first_load,
      ", above that at which the first bond softens, so the start of the crack may be missed. "
      "Start lower, or check the units."));
  }

  void
  show_forecast(const double softening, const double first_load, const Loading &loading, Log &log)
  {
    log.line(concat("The first bond will soften at about t = ", rounded(softening, 3), '.'));
    if (loading.control == Control::opening)
      return;
    const auto [least, most] = std::minmax_element(loading.values.begin(), loading.values.end());
    if (const double last = softening > 0 ? *most : *least; last / softening < 0.5)
      log.warning(concat("The loading ends at t = ",
                         last,
                         ", far below the t = ",
                         rounded(softening, 3),
                         " at which the first bond softens, so nothing will crack. Load further, "
                         "or check the units."));
    if (first_load / softening > 1)
      warn_of_late_start(first_load, log);
  }

  template void
  show_step(const Step<2> &, double, const std::string &, Log &);
  template void
  show_step(const Step<3> &, double, const std::string &, Log &);
  template void
  show_events(const Step<2> &, bool, Summary &, Log &);
  template void
  show_events(const Step<3> &, bool, Summary &, Log &);
} // namespace perideal::internal
