#pragma once

#include <mpi.h>

#include <string>

namespace perideal::internal
{
  /// What the terminal shows, kept for log.txt. Only rank 0 prints.
  class Log
  {
  public:
    explicit Log(MPI_Comm communicator);

    void
    line(const std::string &text = "");

    /// To the standard error stream.
    void
    error(const std::string &text);

    /// Appends what was said since the last call to a file. On rank 0; throws OutputError.
    void
    save(const std::string &path);

  private:
    bool        speaks;
    std::string unsaved;
  };
} // namespace perideal::internal
