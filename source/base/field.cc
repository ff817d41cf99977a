#include "base/field.h"

#include <sys/mman.h>

#include <cstdlib>
#include <new>

namespace perideal::internal
{
  void *
  allocate_aligned(const std::size_t bytes)
  {
    // The kernels stream through large arrays, which huge pages spare many address translations.
    constexpr std::size_t huge_page = 2 << 20, cache_line = 64;
    void                 *memory = nullptr;
    if (posix_memalign(&memory, bytes >= huge_page ? huge_page : cache_line, bytes) != 0)
      throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (bytes >= huge_page)
      madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return memory;
  }
} // namespace perideal::internal
