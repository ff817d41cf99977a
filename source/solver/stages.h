#pragma once

#include <perideal/mechanics/tool.h>
#include <perideal/solver/settings.h>

#include <mpi.h>

#include <cmath>

namespace perideal::internal
{
  /// A range of t in which the loads keep their pattern, in the order in which it is gone through.
  struct Stage
  {
    double begin = 0, end = HUGE_VAL;
  };

  /// How the loads depend on t.
  struct Stages
  {
    /// The t at which a load that is linear on both sides has a kink or a jump, in ascending order.
    std::vector<double> borders;
    /// Whether the displacements of an elastic body are in proportion to t.
    bool is_proportional = true;

    /// The one that t is in, or enters, as it goes in the direction of @p way. Before the first
    /// border it begins at 0, and after the last it has no end.
    Stage
    at(double t, double way) const;
  };

  /// Under fixed control, which needs no borders, the loads are asked only for its own values. All
  /// ranks get all borders. Collective.
  Stages
  find_stages(const std::vector<LoadHistory> &loads, const Loading &loading, MPI_Comm communicator);
} // namespace perideal::internal
