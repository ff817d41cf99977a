#pragma once

#include "bonds/bond_table.h"

#include <functional>
#include <vector>

namespace perideal::internal
{
  /// Consecutive slices of a BondTable.
  struct Chunk
  {
    static constexpr unsigned int most_slices = 16, most_points = most_slices * slice_width;

    unsigned int begin, end;

    unsigned int
    first_point() const
    {
      return begin * slice_width;
    }

    unsigned int
    end_point() const
    {
      return end * slice_width;
    }

    void
    set_zero(Field &x) const
    {
      for (unsigned int c = 0; c < x.n_components(); ++c)
        std::fill(x[c] + first_point(), x[c] + end_point(), 0.);
    }
  };

  /**
   * The slices that a solver works on: the whole body, or a patch round a crack tip. Its loops run
   * on all threads. Sums are formed chunk by chunk, so they do not depend on the number of threads.
   * All that returns a number is collective.
   */
  class Subdomain
  {
  public:
    using Work = std::function<double(const Chunk &)>;

    /// The whole body.
    explicit Subdomain(const BondTable &table);

    /// The given slices, which are sorted.
    Subdomain(const BondTable &table, std::vector<unsigned int> slices);

    const std::vector<unsigned int> &
    slices() const
    {
      return members;
    }

    std::size_t
    n_global_slices() const
    {
      return n_global;
    }

    void
    for_each(const std::function<void(const Chunk &)> &work) const;

    /// Updates the halo of @p input while @p work runs on the chunks that do not read it.
    void
    sweep(Field &input, const Work &work) const;

    /// Of what @p work returns.
    double
    sum(const Work &work) const;
    double
    max(const Work &work) const;

    /// Of what the work of the last sweep() returned.
    double
    swept_sum() const;
    double
    swept_max() const;

    void
    set_zero(Field &x) const;

    /// y = a x + b y. With b = 0, y is not read.
    void
    combine(Field &y, double a, const Field &x, double b) const;

    double
    dot(const Field &x, const Field &y) const;

    double
    max_norm(const Field &x) const;

  private:
    void
    run(std::size_t begin, std::size_t end, const Work &work) const;

    const BondTable          *table;
    std::vector<unsigned int> members;
    std::size_t               n_global;
    /// Those that read the halo come last.
    std::vector<Chunk>          chunks;
    std::size_t                 n_interior = 0, grain = 1;
    mutable std::vector<double> results;
  };
} // namespace perideal::internal
