#pragma once

#include <string>
#include <vector>

namespace perideal::internal
{
  /// The memory that all processes in one of Linux's control groups may use together.
  struct MemoryLimit
  {
    /// The file that holds it, which tells one group from another.
    std::string file;
    double      bytes;
  };

  /**
   * The limits of this process's control group and of all that enclose it, in versions 1 and 2.
   * Slurm and systemd limit a job in a group far below the top one. The system's files are looked
   * for under @p root.
   */
  std::vector<MemoryLimit>
  control_group_limits(const std::string &root = "");
} // namespace perideal::internal
