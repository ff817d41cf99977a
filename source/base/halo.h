#pragma once

#include "base/field.h"

#include <mpi.h>

#include <vector>

namespace perideal::internal
{
  /// Where an item lives: a rank, and its index there.
  struct RemoteIndex
  {
    int          rank;
    unsigned int index;

    bool
    operator<(const RemoteIndex &other) const
    {
      return rank != other.rank ? rank < other.rank : index < other.index;
    }

    bool
    operator==(const RemoteIndex &other) const
    {
      return rank == other.rank && index == other.index;
    }
  };

  /// Keeps local copies of other ranks' items up to date.
  class Halo
  {
  public:
    Halo() = default;

    /// The copy of sources[k], which are sorted, has the local index first + k. Collective.
    Halo(const std::vector<RemoteIndex> &sources, unsigned int first, MPI_Comm communicator);

    /// Begins an update, so that work on owned points can overlap it.
    void
    start(const Field &field) const;

    void
    finish(Field &field) const;

    void
    update(Field &field) const;

    /// For values stored item by item, @p width numbers each.
    void
    update(std::vector<double> &values, unsigned int width) const;

    const std::vector<RemoteIndex> &
    sources() const
    {
      return remote;
    }

    /// The number of messages that an update sends.
    unsigned int
    n_messages() const
    {
      return targets.size();
    }

  private:
    struct Peer
    {
      int          rank;
      unsigned int begin, end;
    };

    void
    post(unsigned int width) const;

    void
    wait() const;

    MPI_Comm                  communicator = MPI_COMM_SELF;
    unsigned int              first        = 0;
    std::vector<RemoteIndex>  remote;
    std::vector<unsigned int> sent_items;
    std::vector<Peer>         origins, targets;

    mutable std::vector<double>      inbox, outbox;
    mutable std::vector<MPI_Request> requests;
  };
} // namespace perideal::internal
