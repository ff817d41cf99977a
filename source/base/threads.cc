#include "base/threads.h"

#include <deal.II/base/multithread_info.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    /**
     * Threads for loops of some tens of microseconds. TBB's workers go to sleep between such loops,
     * and waking them took a fifth of a run; OpenMP's barriers stall when cores are shared. Here a
     * worker stays awake for a while, and the caller does any part that its worker has not begun.
     * Part k goes to the same thread in every loop, which keeps its points in that core's cache.
     */
    class Pool
    {
    public:
      ~Pool()
      {
        closing = true;
        wake();
        for (Worker &worker : workers)
          worker.thread.join();
      }

      void
      run(const std::size_t n_parts, const std::function<void(std::size_t)> &part)
      {
        while (workers.size() + 1 < n_parts)
          {
            Worker &worker = workers.emplace_back();
            worker.thread  = std::thread([this, &worker, k = workers.size()] { serve(worker, k); });
          }
        job          = &part;
        n_unfinished = n_parts;
        for (std::size_t k = 1; k < n_parts; ++k)
          workers[k - 1].has_part = true;
        if (n_asleep > 0)
          wake();

        for (std::size_t k = 0; k < n_parts; ++k)
          if (k == 0 || workers[k - 1].has_part.exchange(false))
            execute(k);
        for (unsigned int spins = 0; n_unfinished > 0; ++spins)
          rest(spins);
        if (failure)
          std::rethrow_exception(std::exchange(failure, nullptr));
      }

      /// Held during run(). A loop within a loop, or from another thread, does without the pool.
      std::atomic<bool> busy{false};

    private:
      struct alignas(64) Worker
      {
        std::atomic<bool> has_part{false};
        std::thread       thread;
      };

      static void
      rest(const unsigned int spins)
      {
        if (spins % 1024 == 1023)
          std::this_thread::yield();
#if defined(__x86_64__)
        __builtin_ia32_pause();
#endif
      }

      void
      wake()
      {
        const std::lock_guard<std::mutex> lock(mutex);
        alarm.notify_all();
      }

      void
      execute(const std::size_t k)
      {
        try
          {
            (*job)(k);
          }
        catch (...)
          {
            const std::lock_guard<std::mutex> lock(mutex);
            failure = std::current_exception();
          }
        --n_unfinished;
      }

      void
      serve(Worker &worker, const std::size_t k)
      {
        constexpr unsigned int spins_awake = 1 << 16; // a millisecond or two
        for (unsigned int spins = 0; !closing; ++spins)
          if (worker.has_part && worker.has_part.exchange(false))
            {
              execute(k);
              spins = 0;
            }
          else if (spins < spins_awake)
            rest(spins);
          else
            {
              std::unique_lock<std::mutex> lock(mutex);
              ++n_asleep;
              if (!worker.has_part && !closing)
                alarm.wait(lock);
              --n_asleep;
              spins = 0;
            }
      }

      std::deque<Worker>                      workers;
      const std::function<void(std::size_t)> *job = nullptr;
      std::atomic<std::size_t>                n_unfinished{0}, n_asleep{0};
      std::atomic<bool>                       closing{false};
      std::exception_ptr                      failure;
      std::mutex                              mutex;
      std::condition_variable                 alarm;
    };
  } // namespace

  void
  parallel_for(const std::size_t                                    n,
               const std::size_t                                    grain,
               const std::function<void(std::size_t, std::size_t)> &work)
  {
    static Pool       pool;
    const std::size_t n_parts =
      n > grain ?
        std::min<std::size_t>({dealii::MultithreadInfo::n_threads(), n, 2 * n / (grain + 1)}) :
        1;
    if (n_parts < 2 || pool.busy.exchange(true))
      {
        if (n > 0)
          work(0, n);
        return;
      }
    const std::unique_ptr<Pool, void (*)(Pool *)> release(&pool, [](Pool *const used) {
      used->busy = false;
    });
    pool.run(n_parts, [&](const std::size_t k) { work(k * n / n_parts, (k + 1) * n / n_parts); });
  }
} // namespace perideal::internal
