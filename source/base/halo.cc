#include "base/halo.h"
#include "base/communication.h"

#include <algorithm>

namespace perideal::internal
{
  Halo::Halo(const std::vector<RemoteIndex> &sources,
             const unsigned int              first,
             MPI_Comm                        communicator)
    : communicator(communicator)
    , first(first)
    , remote(sources)
  {
    std::vector<std::vector<unsigned int>> wanted(n_ranks(communicator));
    for (unsigned int k = 0; k < sources.size(); ++k)
      {
        if (origins.empty() || origins.back().rank != sources[k].rank)
          origins.push_back({sources[k].rank, k, k});
        ++origins.back().end;
        wanted[sources[k].rank].push_back(sources[k].index);
      }

    const auto asked = send_and_receive(wanted, communicator);
    for (unsigned int rank = 0; rank < asked.size(); ++rank)
      if (!asked[rank].empty())
        {
          const unsigned int begin = sent_items.size();
          sent_items.insert(sent_items.end(), asked[rank].begin(), asked[rank].end());
          targets.push_back(
            {static_cast<int>(rank), begin, static_cast<unsigned int>(sent_items.size())});
        }
  }

  void
  Halo::post(const unsigned int width) const
  {
    constexpr int tag = 7102;
    inbox.resize(remote.size() * width);
    for (const Peer &peer : origins)
      MPI_Irecv(&inbox[peer.begin * width],
                (peer.end - peer.begin) * width,
                MPI_DOUBLE,
                peer.rank,
                tag,
                communicator,
                &requests.emplace_back());
    for (const Peer &peer : targets)
      MPI_Isend(&outbox[peer.begin * width],
                (peer.end - peer.begin) * width,
                MPI_DOUBLE,
                peer.rank,
                tag,
                communicator,
                &requests.emplace_back());
  }

  void
  Halo::wait() const
  {
    if (!requests.empty())
      MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE);
    requests.clear();
  }

  void
  Halo::start(const Field &field) const
  {
    const unsigned int width = field.n_components();
    outbox.resize(sent_items.size() * width);
    for (unsigned int c = 0; c < width; ++c)
      for (std::size_t k = 0; k < sent_items.size(); ++k)
        outbox[k * width + c] = field[c][sent_items[k]];
    post(width);
  }

  void
  Halo::finish(Field &field) const
  {
    wait();
    const unsigned int width = field.n_components();
    for (unsigned int c = 0; c < width; ++c)
      for (std::size_t k = 0; k < remote.size(); ++k)
        field[c][first + k] = inbox[k * width + c];
  }

  void
  Halo::update(Field &field) const
  {
    start(field);
    finish(field);
  }

  void
  Halo::update(std::vector<double> &values, const unsigned int width) const
  {
    outbox.resize(sent_items.size() * width);
    for (std::size_t k = 0; k < sent_items.size(); ++k)
      std::copy_n(&values[std::size_t(sent_items[k]) * width], width, &outbox[k * width]);
    post(width);
    wait();
    std::copy(inbox.begin(), inbox.end(), values.begin() + std::size_t(first) * width);
  }
} // namespace perideal::internal
