#pragma once

#include <perideal/output/vtu_series.h>

#include "app/log.h"
#include "app/summary.h"
#include "base/stopwatch.h"

namespace perideal::internal
{
  /// Keeps the files of the output directory up to date with an Evolution. All functions are
  /// collective.
  template <int dim>
  class RunFiles
  {
  public:
    /// All must outlive this. The run began when @p since_start did.
    RunFiles(const Problem<dim> &problem,
             Evolution<dim>     &evolution,
             Summary            &summary,
             Log                &log,
             const Stopwatch    &since_start);

    /// Takes over the directory. With a @p checkpoint, which `history` and the evolution have been
    /// read from, it cuts the files back to that; else it moves them aside.
    void
    open(const std::optional<std::string> &checkpoint);

    /// Adds the evolution's last step, and writes whatever else is due.
    void
    add_step();

    /// Does nothing if no step has been added since the last one.
    void
    write_checkpoint();

    /// Takes in the steps and the warnings that are new.
    void
    update_summary();

    void
    write_summary();

    void
    write_report();

    /// Writes the last frames, the last checkpoint and the report.
    void
    close();

    bool
    has_frames() const
    {
      return output.number("Every") > 0;
    }

    const std::string directory;
    History           history;
    double            setup_seconds = 0, solve_seconds = 0;

  private:
    void
    write_frame(unsigned int index);

    const Problem<dim> &problem;
    Evolution<dim>     &evolution;
    Summary            &summary;
    Log                &log;
    const Stopwatch    &since_start;
    MPI_Comm            communicator;
    const Section      &output;
    VtuSeries<dim>      series;

    /// The rows that are in history.csv, newton.csv and tips.csv, and in the last checkpoint.
    std::size_t n_written = 0, n_written_residuals = 0, n_written_tips = 0, n_saved = 0;
    std::optional<unsigned int> last_frame;
    Stopwatch                   since_checkpoint, since_summary, since_report;
  };
} // namespace perideal::internal
