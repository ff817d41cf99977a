#include <perideal/base/errors.h>

#include "base/communication.h"

#include <array>
#include <cmath>
#include <memory>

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

    /// Of an exception.
    enum class Kind
    {
      none,
      input,
      output,
      solver,
      foreign
    };

    Kind
    kind_of(const std::exception_ptr &exception)
    {
      try
        {
          std::rethrow_exception(exception);
        }
      catch (const InputError &)
        {
          return Kind::input;
        }
      catch (const OutputError &)
        {
          return Kind::output;
        }
      catch (const Error &)
        {
          return Kind::solver;
        }
      catch (...)
        {
          return Kind::foreign;
        }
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

  void
  global_min(std::vector<double> &values, MPI_Comm communicator)
  {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), values.size(), MPI_DOUBLE, MPI_MIN, communicator);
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

  std::string
  message_of(const std::exception_ptr &exception)
  {
    try
      {
        std::rethrow_exception(exception);
      }
    catch (const std::bad_alloc &)
      {
        return "out of memory. Use fewer cells, a smaller horizon, or more machines.";
      }
    catch (const std::exception &error)
      {
        return error.what();
      }
    catch (...)
      {
        return "an exception without a message";
      }
  }

  void
  fail_together(MPI_Comm communicator, const std::function<void()> &work)
  {
    fail_together_or_alone(communicator, HUGE_VAL, work);
  }

  void
  fail_together_or_alone(MPI_Comm                     communicator,
                         const double                 patience,
                         const std::function<void()> &work)
  {
    std::exception_ptr failure;
    Kind               kind = Kind::none;
    try
      {
        work();
      }
    catch (...)
      {
        failure = std::current_exception();
        kind    = kind_of(failure);
      }

    // The lowest rank that failed, and whether all have foreign exceptions. MPI may write into
    // this after a rank has stopped waiting, so it is then left allocated.
    const int none  = n_ranks(communicator);
    auto      least = std::make_unique<std::array<int, 2>>();
    *least          = {{failure ? this_rank(communicator) : none, kind == Kind::foreign ? 1 : 0}};
    MPI_Request request{};
    MPI_Iallreduce(MPI_IN_PLACE, least->data(), 2, MPI_INT, MPI_MIN, communicator, &request);
    const double deadline = MPI_Wtime() + patience;
    for (int arrived = 0; failure && arrived == 0; MPI_Test(&request, &arrived, MPI_STATUS_IGNORE))
      if (MPI_Wtime() > deadline)
        {
          [[maybe_unused]] const auto *const abandoned = least.release();
          std::rethrow_exception(failure);
        }
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    const auto [first, all_foreign] = *least;
    if (first == none)
      return;
    if (all_foreign == 1)
      std::rethrow_exception(failure);

    std::string message = failure ? message_of(failure) : "";
    broadcast(message, communicator, first);
    MPI_Bcast(&kind, sizeof(kind), MPI_BYTE, first, communicator);
    if (kind == Kind::input)
      throw InputError(message);
    if (kind == Kind::output)
      throw OutputError(message);
    throw SolverError(kind == Kind::solver ? message :
                                             "On rank " + std::to_string(first) + ": " + message);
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
