#pragma once

#include <perideal/output/report.h>

#include "app/problem.h"

#include <nlohmann/json.hpp>

namespace perideal::internal
{
  using Summary = nlohmann::ordered_json;

  /// The figures of a problem, as summary.json holds them. Collective.
  template <int dim>
  Summary
  summarize(const Problem<dim> &problem);

  /// The same in words, for the terminal and the report.
  Facts
  describe_problem(const Summary &summary);

  /// Adds what the rows of the history since the last call say: the peak forces and the numbers of
  /// iterations.
  void
  add_results(const History &history, Summary &summary);

  /// Of those that have @p peaks, the one that does the most work; if none does any, the one with
  /// the largest force.
  std::optional<std::string>
  loaded_boundary(const History &history, const Summary &peaks);

  Facts
  describe_results(const Summary &summary);

  /// Seconds, minutes or hours, whichever reads best.
  std::string
  duration(double seconds);
} // namespace perideal::internal
