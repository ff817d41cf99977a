#pragma once

#include <perideal/base/geometry.h>

#include "base/communication.h"

#include <utility>

namespace perideal::internal
{
  /// A few boxes that hold all of box_of(k), for k < n.
  std::vector<Box>
  cover(std::size_t n, const std::function<Box(std::size_t)> &box_of);

  /// Knows roughly where each rank's part of the body is, and so can send things to a place.
  class NearbyRanks
  {
  public:
    /// Each rank gives the cover() of its part. Unless @p with_self, no rank sends to itself.
    /// Collective.
    NearbyRanks(const std::vector<Box> &own_part, bool with_self, MPI_Comm communicator);

    /// For each k < n and each rank whose part may meet box_of(k), calls append(k, items) with the
    /// items for that rank. Returns what came from each rank. Collective.
    template <typename Item, typename BoxOf, typename Append>
    std::vector<std::vector<Item>>
    send(const std::size_t n, const BoxOf &box_of, const Append &append) const
    {
      std::vector<std::vector<Item>> outgoing(n_ranks(communicator));
      std::vector<unsigned int>      found;
      std::vector<std::size_t>       last_sent(outgoing.size(), n);
      for (std::size_t k = 0; k < n; ++k)
        {
          tree.find(box_of(k), found);
          for (const unsigned int b : found)
            if (std::exchange(last_sent[ranks[b]], k) != k)
              append(k, outgoing[ranks[b]]);
        }
      return send_and_receive(outgoing, communicator);
    }

  private:
    MPI_Comm communicator;
    /// That of each box in the tree.
    std::vector<int> ranks;
    BoxTree          tree{{}};
  };
} // namespace perideal::internal
