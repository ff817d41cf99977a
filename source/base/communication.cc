#include <perideal/base/communication.h>
#include <perideal/base/errors.h>

#include <string>

namespace perideal::internal
{
  namespace
  {
    double
    reduce(double value, MPI_Op operation, MPI_Comm communicator)
    {
      MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, communicator);
      return value;
    }
  } // namespace

  int
  this_rank(MPI_Comm communicator)
  {
    int rank = 0;
    MPI_Comm_rank(communicator, &rank);
    return rank;
  }

  int
  n_ranks(MPI_Comm communicator)
  {
    int size = 1;
    MPI_Comm_size(communicator, &size);
    return size;
  }

  double
  global_sum(const double value, MPI_Comm communicator)
  {
    return reduce(value, MPI_SUM, communicator);
  }

  double
  global_max(const double value, MPI_Comm communicator)
  {
    return reduce(value, MPI_MAX, communicator);
  }

  double
  global_min(const double value, MPI_Comm communicator)
  {
    return reduce(value, MPI_MIN, communicator);
  }

  bool
  on_any_rank(const bool value, MPI_Comm communicator)
  {
    return global_max(value ? 1 : 0, communicator) > 0;
  }

  void
  global_sum(double *values, const std::size_t n, MPI_Comm communicator)
  {
    MPI_Allreduce(MPI_IN_PLACE, values, n, MPI_DOUBLE, MPI_SUM, communicator);
  }

  void
  fail_together(MPI_Comm communicator, const std::function<void()> &work)
  {
    std::string failure; // a letter for the kind, then the message
    try
      {
        work();
      }
    catch (const InputError &error)
      {
        failure = std::string("I") + error.what();
      }
    catch (const OutputError &error)
      {
        failure = std::string("O") + error.what();
      }
    catch (const Error &error)
      {
        failure = std::string("S") + error.what();
      }

    const int none = n_ranks(communicator);
    const int first =
      static_cast<int>(global_min(failure.empty() ? none : this_rank(communicator), communicator));
    if (first == none)
      return;
    broadcast(failure, communicator, first);
    if (failure[0] == 'I')
      throw InputError(failure.substr(1));
    if (failure[0] == 'O')
      throw OutputError(failure.substr(1));
    throw SolverError(failure.substr(1));
  }

  void
  on_first_rank(MPI_Comm communicator, const std::function<void()> &work)
  {
    fail_together(communicator, [&] {
      if (this_rank(communicator) == 0)
        work();
    });
  }

  BytesType::BytesType(const std::size_t size)
  {
    MPI_Type_contiguous(size, MPI_BYTE, &type);
    MPI_Type_commit(&type);
  }

  BytesType::~BytesType()
  {
    MPI_Type_free(&type);
  }

  std::vector<int>
  offsets_of(const std::vector<int> &counts)
  {
    std::vector<int> offsets(counts.size() + 1, 0);
    std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
    return offsets;
  }
} // namespace perideal::internal
