#pragma once

#include <perideal/output/history.h>
#include <perideal/solver/evolution.h>

#include <map>
#include <string>

namespace perideal
{
  /// Whatever the caller wants to find again, such as the parameters that must not change.
  using CheckpointNotes = std::map<std::string, std::string>;

  /// The file is not a whole checkpoint.
  class DamagedCheckpoint : public InputError
  {
  public:
    using InputError::InputError;
  };

  /**
   * Saves the state after the last finished step. The file appears whole or not at all; one that
   * was there is first renamed to @p previous_path. doc/checkpoints.md has the format. Throws a
   * SolverError in the middle of a step, such as from Evolution::interrupt. Collective.
   */
  template <int dim>
  void
  write_checkpoint(const std::string     &path,
                   const std::string     &previous_path,
                   Evolution<dim>        &evolution,
                   const History         &history,
                   const CheckpointNotes &notes = {});

  /// Checks the whole file, and returns its notes. Throws DamagedCheckpoint. Collective.
  CheckpointNotes
  inspect_checkpoint(const std::string &path, MPI_Comm communicator);

  /**
   * Continues from a checkpoint, on any number of ranks. @p evolution must be new, and of the same
   * body; an InputError says so if it is not. Collective.
   */
  template <int dim>
  void
  read_checkpoint(const std::string &path, Evolution<dim> &evolution, History &history);
} // namespace perideal
