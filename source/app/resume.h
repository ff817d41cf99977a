#pragma once

#include <perideal/output/checkpoint.h>

#include "app/log.h"
#include "app/readers.h"

#include <optional>

namespace perideal::internal
{
  constexpr const char *checkpoint_name          = "/checkpoint.bin",
                       *previous_checkpoint_name = "/checkpoint.previous.bin";

  /// The note of a checkpoint that has the summary's "interface_reached". It is no parameter.
  constexpr const char *interface_note = "interface_reached";

  /// The parameters that define the body, which a resumed run may not change.
  CheckpointNotes
  lasting_parameters(const Parameters &parameters, bool is_refined);

  /// Where the parameters leave it open, a resumed run does as the run of its checkpoint did.
  Refinement
  refinement_to_resume(const CheckpointNotes &then, const Parameters &parameters);

  /**
   * The newest whole checkpoint of a directory; nothing if it has none at all. Throws an InputError
   * if all are damaged, or that names a lasting parameter which has changed. Collective.
   */
  std::optional<std::string>
  find_checkpoint(const std::string &directory,
                  const Parameters  &parameters,
                  Log               &log,
                  MPI_Comm           communicator);

  /// Throws an InputError unless fixed steps begin with the loads of those in @p history.
  void
  check_same_steps(const Parameters &parameters, const Loading &loading, const History &history);
} // namespace perideal::internal
