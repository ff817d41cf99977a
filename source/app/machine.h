#pragma once

#include <mpi.h>

/// What the machines of a run offer, and what the run has used.
namespace perideal::internal
{
  /// The bytes that all ranks together may use. Collective.
  double
  available_memory(MPI_Comm communicator);

  /// The most bytes that this process has had in memory.
  double
  peak_memory();

  /// The cores that this rank may run on, less those that other ranks of its machine need.
  /// Collective.
  unsigned int
  available_threads(MPI_Comm communicator);
} // namespace perideal::internal
