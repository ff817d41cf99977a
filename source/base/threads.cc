#include <perideal/base/threads.h>

#include <deal.II/base/multithread_info.h>

#ifdef DEAL_II_WITH_TBB
#include <tbb/blocked_range.h>
#include <tbb/parallel_for.h>
#endif

namespace perideal::internal
{
  void
  parallel_for(const std::size_t                                    n,
               [[maybe_unused]] const std::size_t                   grain,
               const std::function<void(std::size_t, std::size_t)> &work)
  {
#ifdef DEAL_II_WITH_TBB
    // A static partition gives a thread the same points in every loop, and so a warm cache.
    if (n > grain && dealii::MultithreadInfo::n_threads() > 1)
      {
        tbb::parallel_for(
          tbb::blocked_range<std::size_t>(0, n, (grain + 1) / 2),
          [&](const tbb::blocked_range<std::size_t> &range) { work(range.begin(), range.end()); },
          tbb::static_partitioner());
        return;
      }
#endif
    if (n > 0)
      work(0, n);
  }
} // namespace perideal::internal
