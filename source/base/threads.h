#pragma once

#include <cstddef>
#include <functional>

namespace perideal::internal
{
  /**
   * Calls @p work on parts [begin, end) of [0, n), on as many threads as deal.II's MultithreadInfo
   * allows. Up to @p grain items are not worth a second thread.
   */
  void
  parallel_for(std::size_t                                          n,
               std::size_t                                          grain,
               const std::function<void(std::size_t, std::size_t)> &work);

  /// The same, one item at a time, for loops that do much work an item.
  template <typename Work>
  void
  parallel_for_each(const std::size_t n, const std::size_t grain, const Work &work)
  {
    parallel_for(n, grain, [&](const std::size_t begin, const std::size_t end) {
      for (std::size_t i = begin; i < end; ++i)
        work(i);
    });
  }
} // namespace perideal::internal
