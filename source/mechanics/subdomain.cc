#include "mechanics/subdomain.h"
#include "base/communication.h"
#include "base/threads.h"
#include "mechanics/vector_kernels.h"

namespace perideal::internal
{
  namespace
  {
    std::vector<unsigned int>
    all_slices(const BondTable &table)
    {
      std::vector<unsigned int> slices(table.slices.size());
      std::iota(slices.begin(), slices.end(), 0);
      return slices;
    }
  } // namespace

  Subdomain::Subdomain(const BondTable &table)
    : Subdomain(table, all_slices(table))
  {
  }

  Subdomain::Subdomain(const BondTable &table, std::vector<unsigned int> slices)
    : table(&table)
    , members(std::move(slices))
    , n_global(static_cast<std::size_t>(global_sum(members.size(), table.communicator)))
  {
    constexpr unsigned int slices_worth_a_thread = 32;
    for (const bool at_halo : {false, true})
      {
        n_interior = chunks.size();
        for (const unsigned int s : members)
          if (table.slices[s].touches_halo == at_halo)
            {
              if (chunks.size() == n_interior || chunks.back().end != s ||
                  s - chunks.back().begin == Chunk::most_slices)
                chunks.push_back({s, s});
              ++chunks.back().end;
            }
      }
    results.resize(chunks.size());
    grain = 1 + slices_worth_a_thread * chunks.size() / (members.size() + 1);
  }

  void
  Subdomain::run(const std::size_t begin, const std::size_t end, const Work &work) const
  {
    parallel_for_each(end - begin, grain, [&](const std::size_t k) {
      results[begin + k] = work(chunks[begin + k]);
    });
  }

  void
  Subdomain::for_each(const std::function<void(const Chunk &)> &work) const
  {
    parallel_for_each(chunks.size(), grain, [&](const std::size_t k) { work(chunks[k]); });
  }

  void
  Subdomain::sweep(Field &input, const Work &work) const
  {
    table->halo.start(input);
    run(0, n_interior, work);
    table->halo.finish(input);
    run(n_interior, chunks.size(), work);
  }

  double
  Subdomain::swept_sum() const
  {
    return global_sum(std::accumulate(results.begin(), results.end(), 0.), table->communicator);
  }

  double
  Subdomain::swept_max() const
  {
    return global_max(std::accumulate(results.begin(),
                                      results.end(),
                                      0.,
                                      [](const double a, const double b) {
                                        return std::max(a, b);
                                      }),
                      table->communicator);
  }

  double
  Subdomain::sum(const Work &work) const
  {
    run(0, chunks.size(), work);
    return swept_sum();
  }

  double
  Subdomain::max(const Work &work) const
  {
    run(0, chunks.size(), work);
    return swept_max();
  }

  void
  Subdomain::set_zero(Field &x) const
  {
    for_each([&](const Chunk &chunk) { chunk.set_zero(x); });
  }

  void
  Subdomain::combine(Field &y, const double a, const Field &x, const double b) const
  {
    for_each([&](const Chunk &chunk) { vector_kernels().combine(chunk, y, a, x, b); });
  }

  double
  Subdomain::dot(const Field &x, const Field &y) const
  {
    return sum([&](const Chunk &chunk) { return vector_kernels().dot(chunk, x, y, nullptr); });
  }

  double
  Subdomain::max_norm(const Field &x) const
  {
    return max([&](const Chunk &chunk) { return vector_kernels().max_norm(chunk, x, nullptr); });
  }
} // namespace perideal::internal
