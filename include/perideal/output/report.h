#pragma once

#include <perideal/output/history.h>

#include <string>
#include <utility>
#include <vector>

namespace perideal
{
  /// Named values, in the order in which they are shown.
  using Facts = std::vector<std::pair<std::string, std::string>>;

  /**
   * Writes one self-contained page with the crack, force against displacement, the energies, the
   * residuals and @p facts, below any @p warnings. It has no script, and its size does not grow
   * with the body. Collective.
   */
  template <int dim>
  void
  write_report(const std::string              &path,
               const std::string              &title,
               const Bonds<dim>               &bonds,
               const History                  &history,
               const Facts                    &facts,
               const std::vector<std::string> &warnings = {});
} // namespace perideal
