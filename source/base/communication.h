#pragma once

#include <mpi.h>

#include <cstddef>
#include <exception>
#include <functional>
#include <numeric>
#include <string>
#include <type_traits>
#include <vector>

/// Collective operations on plain data, without the compile time of deal.II's headers.
namespace perideal::internal
{
  int
  this_rank(MPI_Comm communicator);

  int
  n_ranks(MPI_Comm communicator);

  double
  global_sum(double value, MPI_Comm communicator);

  double
  global_max(double value, MPI_Comm communicator);

  double
  global_min(double value, MPI_Comm communicator);

  bool
  on_any_rank(bool value, MPI_Comm communicator);

  /// Sums @p n values over the ranks, in place.
  void
  global_sum(double *values, std::size_t n, MPI_Comm communicator);

  /// Takes the least of each value over the ranks, in place.
  void
  global_min(std::vector<double> &values, MPI_Comm communicator);

  /**
   * Runs @p work, which must not communicate. If it throws on any rank, all ranks throw, so that
   * none is left waiting: the Error of the lowest such rank, or a SolverError with the message of
   * an exception that is not ours. Only if all ranks have such a one does each keep its own.
   */
  void
  fail_together(MPI_Comm communicator, const std::function<void()> &work);

  /**
   * The same for a user's work, which may communicate. The other ranks may then be waiting inside
   * it, so a rank that has failed gives them @p patience seconds, and then throws alone.
   */
  void
  fail_together_or_alone(MPI_Comm communicator, double patience, const std::function<void()> &work);

  /// What to tell the user of an exception.
  std::string
  message_of(const std::exception_ptr &exception);

  /// The same for work that only rank 0 does.
  void
  on_first_rank(MPI_Comm communicator, const std::function<void()> &work);

  /// An MPI datatype of a given number of bytes, so that counts are in objects.
  class BytesType
  {
  public:
    explicit BytesType(std::size_t size);
    BytesType(const BytesType &) = delete;
    BytesType &
    operator=(const BytesType &) = delete;
    ~BytesType();

    MPI_Datatype type{};
  };

  /// The offsets at which blocks of the given sizes start, and their total at the end.
  std::vector<int>
  offsets_of(const std::vector<int> &counts);

  /// The items of all ranks, in the order of the ranks.
  template <typename T>
  std::vector<T>
  gather_all(const std::vector<T> &items, MPI_Comm communicator)
  {
    static_assert(std::is_trivially_copyable_v<T>);
    const int        count = items.size();
    std::vector<int> counts(n_ranks(communicator));
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator);
    const std::vector<int> offsets = offsets_of(counts);
    std::vector<T>         result(offsets.back());
    const BytesType        item(sizeof(T));
    MPI_Allgatherv(items.data(),
                   count,
                   item.type,
                   result.data(),
                   counts.data(),
                   offsets.data(),
                   item.type,
                   communicator);
    return result;
  }

  /// Sends outgoing[r] to rank r, and returns what came from each rank.
  template <typename T>
  std::vector<std::vector<T>>
  send_and_receive(const std::vector<std::vector<T>> &outgoing, MPI_Comm communicator)
  {
    static_assert(std::is_trivially_copyable_v<T>);
    const int        size = outgoing.size();
    std::vector<int> sent(size), received(size);
    for (int r = 0; r < size; ++r)
      sent[r] = outgoing[r].size();
    MPI_Alltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, communicator);

    constexpr int               tag = 7101;
    const BytesType             item(sizeof(T));
    std::vector<std::vector<T>> incoming(size);
    std::vector<MPI_Request>    requests;
    for (int r = 0; r < size; ++r)
      {
        incoming[r].resize(received[r]);
        if (received[r] > 0)
          MPI_Irecv(incoming[r].data(),
                    received[r],
                    item.type,
                    r,
                    tag,
                    communicator,
                    &requests.emplace_back());
        if (sent[r] > 0)
          MPI_Isend(
            outgoing[r].data(), sent[r], item.type, r, tag, communicator, &requests.emplace_back());
      }
    MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE);
    return incoming;
  }

  /// Gives every rank the content that a vector or string has on rank @p root.
  template <typename Container>
  void
  broadcast(Container &items, MPI_Comm communicator, const int root = 0)
  {
    static_assert(std::is_trivially_copyable_v<typename Container::value_type>);
    int count = items.size();
    MPI_Bcast(&count, 1, MPI_INT, root, communicator);
    items.resize(count);
    const BytesType item(sizeof(typename Container::value_type));
    MPI_Bcast(items.data(), count, item.type, root, communicator);
  }
} // namespace perideal::internal
