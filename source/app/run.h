#pragma once

#include "app/log.h"
#include "app/summary.h"
#include "base/stopwatch.h"

#include <atomic>

namespace perideal::internal
{
  /// The exit statuses of the application. A signal that stops it gives 128 and its number.
  enum ExitStatus
  {
    exit_done          = 0,
    exit_bad_input     = 2,
    exit_solver_failed = 3,
    exit_output_failed = 4
  };

  ExitStatus
  exit_status_of(const Error &error);

  /// What a run and the signal handlers share.
  struct Signals
  {
    /// The number of a signal that asks to stop, and whether one asks for a checkpoint.
    std::atomic<int> stop{0}, checkpoint{0};
    /// Until a run has files to keep whole, a signal to stop ends the process at once.
    std::atomic<bool> has_files{false};
  };

  struct RunOptions
  {
    bool      resume = false, check_only = false, convergence = false;
    Stopwatch since_start;
    Signals  *signals;
  };

  struct Outcome
  {
    /// The exit status.
    int     status;
    Summary summary = {};
  };

  /// Sets up, solves and writes. Errors before any output are thrown.
  Outcome
  run(const Parameters &parameters, const RunOptions &options, Log &log, MPI_Comm communicator);
} // namespace perideal::internal
