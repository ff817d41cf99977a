#include <perideal/app/machine.h>
#include <perideal/base/communication.h>

#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace perideal::internal
{
  namespace
  {
    int
    ranks_on_this_machine(MPI_Comm communicator)
    {
      MPI_Comm machine = MPI_COMM_NULL;
      MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
      const int size = n_ranks(machine);
      MPI_Comm_free(&machine);
      return size;
    }
  } // namespace

  double
  available_memory(MPI_Comm communicator)
  {
    double bytes = double(sysconf(_SC_PHYS_PAGES)) * double(sysconf(_SC_PAGE_SIZE));
    for (const char *const file :
         {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"})
      if (double limit = 0; std::ifstream(file) >> limit)
        bytes = std::min(bytes, limit);
    bytes /= ranks_on_this_machine(communicator);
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

  void
  release_free_memory()
  {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
  }

  unsigned int
  available_threads(MPI_Comm communicator)
  {
    long cores = sysconf(_SC_NPROCESSORS_ONLN) / ranks_on_this_machine(communicator);
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0)
      cores = std::min<long>(cores, CPU_COUNT(&allowed));
    return std::max(cores, 1L);
  }
} // namespace perideal::internal
