#pragma once

#include <mpi.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /// What the terminal shows, kept for log.txt. Only rank 0 prints.
  class Log
  {
  public:
    explicit Log(MPI_Comm communicator);

    void
    line(const std::string &text = "");

    /// Tells of something that may make the result wrong, unless it has been told already.
    void
    warning(const std::string &text);

    const std::vector<std::string> &
    warnings() const
    {
      return told;
    }

    /// To the standard error stream.
    void
    error(const std::string &text);

    /// Appends what was said since the last call to a file. On rank 0; throws OutputError.
    void
    save(const std::string &path);

  private:
    bool                     speaks;
    std::string              unsaved;
    std::vector<std::string> told;
  };
} // namespace perideal::internal
