#pragma once

#include "app/run.h"
#include "output/chart.h"

/// The option --convergence. doc/resolution.md has the method.
namespace perideal::internal
{
  /**
   * Runs the problem of a finished run again at half its spacing, and in 2D at a quarter, each in a
   * subdirectory. Adds "convergence" to its @p summary unless no finer run finished. Returns the
   * exit status. Collective.
   */
  int
  study_convergence(const Parameters &parameters,
                    RunOptions        options,
                    const History    &history,
                    Summary          &summary,
                    Log              &log,
                    MPI_Comm          communicator);

  Facts
  describe_convergence(const Summary &convergence);

  Chart
  convergence_chart(const Summary &convergence);
} // namespace perideal::internal
