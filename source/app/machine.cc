#include "app/machine.h"
#include "app/control_groups.h"
#include "base/communication.h"

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

namespace perideal::internal
{
  namespace
  {
    /// The @p items of the ranks on this machine.
    std::vector<std::size_t>
    gather_on_machine(const std::vector<std::size_t> &items, MPI_Comm communicator)
    {
      MPI_Comm machine = MPI_COMM_NULL;
      MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
      std::vector<std::size_t> all = gather_all(items, machine);
      MPI_Comm_free(&machine);
      return all;
    }
  } // namespace

  double
  available_memory(MPI_Comm communicator)
  {
    // Each limit is shared by the ranks that are under it.
    std::vector<MemoryLimit> limits = control_group_limits();
    limits.push_back({"", double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGE_SIZE))});
    std::vector<std::size_t> own(limits.size());
    std::transform(limits.begin(), limits.end(), own.begin(), [](const MemoryLimit &limit) {
      return std::hash<std::string>()(limit.file);
    });
    const std::vector<std::size_t> all   = gather_on_machine(own, communicator);
    double                         bytes = limits.back().bytes;
    for (std::size_t k = 0; k < limits.size(); ++k)
      bytes = std::min(bytes, limits[k].bytes / std::count(all.begin(), all.end(), own[k]));
    if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      bytes = std::min(bytes, double(limit.rlim_cur));
    return global_sum(bytes, communicator);
  }

  double
  peak_memory()
  {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return 1024. * usage.ru_maxrss;
  }

  unsigned int
  available_threads(MPI_Comm communicator)
  {
    long cores = sysconf(_SC_NPROCESSORS_ONLN) / gather_on_machine({0}, communicator).size();
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
      cores = std::min<long>(cores, CPU_COUNT(&allowed));
    return std::max(cores, 1L);
  }
} // namespace perideal::internal
