#pragma once

#include <perideal/solver/step.h>

#include "app/log.h"
#include "app/summary.h"

/// What the terminal shows while a run goes on.
namespace perideal::internal
{
  void
  show_heading(Log &log);

  template <int dim>
  void
  show_step(const Step<dim> &step, double progress, const std::string &time_left, Log &log);

  /// Warns that a crack has outgrown a fixed region in the given step, and notes that.
  void
  show_interface_reached(unsigned int step, Summary &summary, Log &log);

  /// Tells of what happens for the first time; @p summary knows what has.
  template <int dim>
  void
  show_events(const Step<dim> &step, bool is_first_terminal, Summary &summary, Log &log);

  /// Warns if the energies are far from adding up to the work.
  void
  warn_of_imbalance(const Summary &summary, Log &log);

  void
  warn_of_late_start(double first_load, Log &log);

  /// Tells the load at which bonds soften, and warns if the loading misses it. @p first_load is
  /// the first that strains the body.
  void
  show_forecast(double softening, double first_load, const Loading &loading, Log &log);
} // namespace perideal::internal
