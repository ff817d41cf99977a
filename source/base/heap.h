#pragma once

#include <cstdlib>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace perideal::internal
{
  /// Hands the heap's free pages back. A set-up leaves many, which larger arrays cannot reuse.
  inline void
  release_free_memory()
  {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
  }
} // namespace perideal::internal
