#pragma once

#include "app/log.h"
#include "app/summary.h"

namespace perideal::internal
{
  /**
   * On a mesh as it is, a crack acts as if it were up to a horizon longer. What that costs depends
   * on how quickly K grows with its length, which the shape alone does not tell. But J in the first
   * step gives Griffith's load, and this warns of a peak that is over 5 % below it. It is silent
   * wherever that load need not hold.
   */
  template <int dim>
  void
  warn_of_early_peak(const Problem<dim> &problem,
                     const History      &history,
                     const Summary      &summary,
                     Log                &log);
} // namespace perideal::internal
