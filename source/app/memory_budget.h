#pragma once

#include "app/parameters.h"

#include <mpi.h>

namespace perideal::internal
{
  /// What a problem takes of the memory, in bytes on all ranks together. All is collective.
  class MemoryBudget
  {
  public:
    /// @p is_lattice for an even grid. The laws keep @p memory_of_bond bytes for each bond.
    MemoryBudget(const Parameters &parameters,
                 bool              is_lattice,
                 double            memory_of_bond,
                 MPI_Comm          communicator);

    double
    estimate(double n_points, double n_bonds) const;

    /// Refuses a problem that does not fit, with an InputError about a @p key.
    void
    require(double             n_points,
            double             n_bonds,
            const Section     &section,
            const std::string &key,
            const std::string &remedy) const;

    /// For a mesh that is refined as the run goes: see AdaptiveBody::Setup.
    struct Room
    {
      double max_points, max_bonds;
    };

    Room
    room(double horizon_ratio) const;

  private:
    int      dim;
    double   a_point, a_bond;
    MPI_Comm communicator;
  };
} // namespace perideal::internal
