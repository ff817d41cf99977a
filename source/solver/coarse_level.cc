#include "solver/coarse_level.h"
#include "base/communication.h"
#include "base/threads.h"

namespace perideal::internal
{
  namespace
  {
    /// Rows in a piece of work. Gauss-Seidel runs within each piece, and Jacobi between them.
    constexpr unsigned int piece = 128;

    template <typename Work>
    void
    for_each_piece(const unsigned int n, const Work &work)
    {
      parallel_for_each((n + piece - 1) / piece, 1, [&](const std::size_t k) {
        work(static_cast<unsigned int>(k * piece), std::min<unsigned int>(n, (k + 1) * piece));
      });
    }

    /// y += a x, for a matrix that is stored by columns.
    template <int b>
    inline void
    add_product(const Square<b> &a, const double *const x, std::array<double, b> &y)
    {
      std::array<double, b> sum;
      for (int r = 0; r < b; ++r)
        sum[r] = a[r] * x[0];
      for (int c = 1; c < b; ++c)
        for (int r = 0; r < b; ++r)
          sum[r] += a[c * b + r] * x[c];
      for (int r = 0; r < b; ++r)
        y[r] += sum[r];
    }

    /// The dot products of @p x with each of @p others, over the first @p n nodes of all ranks.
    template <int b, std::size_t count>
    std::array<double, count>
    dots(const std::vector<double>               &x,
         const std::array<const double *, count> &others,
         const unsigned int                       n,
         MPI_Comm                                 communicator)
    {
      std::vector<std::array<double, count>> parts(n / piece + 1);
      for_each_piece(n, [&](const unsigned int begin, const unsigned int end) {
        for (std::size_t k = 0; k < count; ++k)
          parts[begin / piece][k] = std::transform_reduce(x.data() + begin * b,
                                                          x.data() + end * b,
                                                          others[k] + begin * b,
                                                          0.);
      });
      std::array<double, count> sums{};
      for (const auto &part : parts)
        add_to(sums, part);
      global_sum(sums.data(), count, communicator);
      return sums;
    }
  } // namespace

  template <int b>
  BlockMatrix<b>
  build_matrix(const Aggregates                                         &aggregates,
               const std::function<void(unsigned int, RowBuilder<b> &)> &add_row)
  {
    const unsigned int          n = aggregates.members.size(), n_parts = std::min(64U, n / 16 + 1);
    std::vector<BlockMatrix<b>> parts(n_parts);
    parallel_for_each(n_parts, 1, [&](const std::size_t part) {
      RowBuilder<b> builder(aggregates.centers.size());
      for (unsigned int row = part * n / n_parts; row < (part + 1) * n / n_parts; ++row)
        {
          builder[row] = {};
          add_row(row, builder);
          builder.matrix.columns.close_list();
        }
      parts[part] = std::move(builder.matrix);
      parts[part].blocks.shrink_to_fit();
    });

    BlockMatrix<b> result;
    result.blocks.reserve(std::transform_reduce(
      parts.begin(), parts.end(), std::size_t(0), std::plus<>(), [](const auto &part) {
        return part.blocks.size();
      }));
    for (BlockMatrix<b> &part : parts)
      {
        for (unsigned int row = 1; row <= part.columns.size(); ++row)
          result.columns.starts.push_back(result.blocks.size() + part.columns.starts[row]);
        result.columns.items.insert(result.columns.items.end(),
                                    part.columns.items.begin(),
                                    part.columns.items.end());
        result.blocks.insert(result.blocks.end(), part.blocks.begin(), part.blocks.end());
        part = {};
      }
    return result;
  }

  template <int m>
  CoarseLevel<m>::CoarseLevel(BlockMatrix<b>   level_matrix,
                              std::vector<Vec> node_centers,
                              Halo             node_halo,
                              MPI_Comm         communicator)
    : matrix(std::move(level_matrix))
    , centers(std::move(node_centers))
    , halo(std::move(node_halo))
    , communicator(communicator)
    , n(matrix.columns.size())
  {
    rhs.resize(n * b);
    solution.resize(centers.size() * b);
    // A small level is cheaper to solve on every rank than to exchange messages for.
    const int size = n_ranks(communicator);
    if (size > 1 && global_sum(n, communicator) <= std::max(900 / b, 8 * size))
      replicate();
    else if (size == 1 && n <= (b > 10 ? 4 : 24))
      factorize_dense();
    else
      coarsen();
  }

  template <int m>
  void
  CoarseLevel<m>::replicate()
  {
    copy_counts                  = gather_all(std::vector<int>{static_cast<int>(n)}, communicator);
    const std::vector<int> first = offsets_of(copy_counts);
    const int              me    = this_rank(communicator);

    std::vector<unsigned int> lengths(n), columns = matrix.columns.items;
    std::adjacent_difference(matrix.columns.starts.begin() + 1,
                             matrix.columns.starts.end(),
                             lengths.begin());
    for (unsigned int &j : columns)
      j = j < n ? first[me] + j : first[halo.sources()[j - n].rank] + halo.sources()[j - n].index;

    BlockMatrix<b> whole;
    for (const unsigned int length : gather_all(lengths, communicator))
      whole.columns.starts.push_back(whole.columns.starts.back() + length);
    whole.columns.items = gather_all(columns, communicator);
    whole.blocks        = gather_all(matrix.blocks, communicator);
    centers.resize(n);
    copy = std::make_unique<CoarseLevel>(std::move(whole),
                                         gather_all(centers, communicator),
                                         Halo(),
                                         MPI_COMM_SELF);

    for (int &count : copy_counts)
      count *= b;
    copy_offsets = offsets_of(copy_counts);
  }

  template <int m>
  void
  CoarseLevel<m>::factorize_dense()
  {
    dense.assign(std::size_t(n) * b * n * b, 0.);
    for (unsigned int i = 0; i < n; ++i)
      for (unsigned int k = matrix.columns.starts[i]; k < matrix.columns.starts[i + 1]; ++k)
        for (int r = 0; r < b; ++r)
          std::copy_n(&matrix.blocks[k][r * b],
                      b,
                      &dense[(i * b + r) * n * b + matrix.columns.items[k] * b]);
    factorize(dense.data(), n * b, m <= 3 ? 1e-11 : 1e-9);
  }

  template <int m>
  void
  CoarseLevel<m>::coarsen()
  {
    // A node without neighbours, such as a loose piece, is solved by the smoother and left out.
    std::vector<unsigned int>                    nodes;
    Lists                                        strong;
    std::vector<std::pair<double, unsigned int>> row;
    for (unsigned int i = 0; i < n; ++i)
      {
        const unsigned int first = matrix.columns.starts[i], end = matrix.columns.starts[i + 1];

        if (end == first + 1)
          continue;
        row.clear();
        for (unsigned int k = first + 1; k < end; ++k)
          {
            double trace = 0; // not positive
            for (int c = 0; c < m; ++c)
              trace += matrix.blocks[k][c * b + c];
            row.emplace_back(trace, matrix.columns.items[k]);
          }
        std::sort(row.begin(), row.end());
        for (const auto &[trace, j] : row)
          if (j < n && (trace <= 0.03 * row[0].first || j == row[0].second))
            strong.items.push_back(j);
        // A node that hangs on other ranks alone still joins a neighbour here, or coarsening would
        // stall.
        if (const auto near = std::find_if(row.begin(),
                                           row.end(),
                                           [&](const auto &entry) { return entry.second < n; });
            strong.items.size() == strong.starts.back() && near != row.end())
          strong.items.push_back(near->second);
        strong.close_list();
        nodes.push_back(i);
      }
    aggregates = aggregate(
      nodes, strong, [&](const unsigned int i) { return centers[i]; }, halo, n, communicator);

    BlockMatrix<b> coarse =
      build_matrix<b>(aggregates, [&](const unsigned int a, RowBuilder<b> &builder) {
        for (const unsigned int i : aggregates.members[a])
          for (unsigned int k = matrix.columns.starts[i]; k < matrix.columns.starts[i + 1]; ++k)
            if (const int j = matrix.columns.items[k], other = aggregates.of_node[j]; other >= 0)
              {
                Square<b> block = matrix.blocks[k];
                Modes<m>::template move_force<b>(centers[i] - aggregates.centers[a], block.data());
                Modes<m>::move_rows(centers[j] - aggregates.centers[other], block);
                add_to(builder[other], block);
              }
      });

    if (n_ranks(communicator) > 1 &&
        global_sum(aggregates.members.size() - 0.7 * n, communicator) > 0)
      {
        replicate(); // since coarsening within the ranks has stalled
        return;
      }
    arrange_rows();
    second = corrected = solution;
    product = second_product = remainder = rhs;
    coarser                              = std::make_unique<CoarseLevel>(std::move(coarse),
                                            aggregates.centers,
                                            aggregates.halo,
                                            communicator);
  }

  template <int m>
  void
  CoarseLevel<m>::arrange_rows()
  {
    splits.resize(n);
    inverse_diagonal.resize(n);
    for_each_piece(n, [&](const unsigned int begin, const unsigned int end) {
      std::vector<unsigned int> &columns = matrix.columns.items;
      for (unsigned int i = begin; i < end; ++i)
        {
          unsigned int next   = matrix.columns.starts[i];
          inverse_diagonal[i] = pseudo_inverse<b>(matrix.blocks[next++], m <= 3 ? 1e-13 : 1e-9);
          for (int part = 0; part < 2; splits[i][part++] = next)
            for (unsigned int k = next; k < matrix.columns.starts[i + 1]; ++k)
              if (const unsigned int j = columns[k];
                  part == 0 ? j >= begin && j < i : j < begin || j >= end)
                {
                  std::swap(columns[k], columns[next]);
                  std::swap(matrix.blocks[k], matrix.blocks[next++]);
                }
          // By columns, a product needs no sums across a SIMD vector.
          for (unsigned int k = matrix.columns.starts[i]; k < matrix.columns.starts[i + 1]; ++k)
            transpose<b>(matrix.blocks[k]);
        }
    });
  }

  template <int m>
  inline void
  CoarseLevel<m>::add_blocks(const unsigned int     begin,
                             const unsigned int     end,
                             const Vector          &x,
                             std::array<double, b> &sum) const
  {
    for (unsigned int k = begin; k < end; ++k)
      {
        if constexpr (b == 3)
          __builtin_prefetch(matrix.blocks.data() + k + 27);
        add_product<b>(matrix.blocks[k], &x[matrix.columns.items[k] * b], sum);
      }
  }

  template <int m>
  void
  CoarseLevel<m>::cycle(const Vector &right, Vector &x, Vector &image)
  {
    using Block                             = std::array<double, b>;
    const std::vector<unsigned int> &starts = matrix.columns.starts;
    const auto                       relax  = [&](const unsigned int i, Block others) {
      Block result{};
      for (int c = 0; c < b; ++c)
        others[c] = right[i * b + c] - others[c];
      add_product<b>(inverse_diagonal[i], others.data(), result);
      std::copy(result.begin(), result.end(), &x[i * b]);
    };

    // Gauss-Seidel forward from zero. The residual is then what the sweep has left out.
    for_each_piece(n, [&](const unsigned int begin, const unsigned int end) {
      for (unsigned int i = begin; i < end; ++i)
        {
          Block sum{};
          add_blocks(starts[i] + 1, splits[i][0], x, sum);
          relax(i, sum);
        }
    });
    halo.update(x, b);
    parallel_for_each(aggregates.members.size(), piece / 8, [&](const std::size_t a) {
      Block total{};
      for (const unsigned int i : aggregates.members[a])
        {
          Block force{};
          add_blocks(splits[i][0], starts[i + 1], x, force);
          Modes<m>::move_force(centers[i] - aggregates.centers[a], force.data());
          for (int c = 0; c < b; ++c)
            total[c] -= force[c];
        }
      std::copy(total.begin(), total.end(), &coarser->rhs[a * b]);
    });

    coarser->solve();
    parallel_for_each(n, piece, [&](const std::size_t i) {
      Block motion{};
      if (const int a = aggregates.of_node[i]; a >= 0)
        {
          std::copy_n(&coarser->solution[a * b], b, motion.begin());
          Modes<m>::move_motion(centers[i] - aggregates.centers[a], motion.data());
        }
      for (int c = 0; c < b; ++c)
        corrected[i * b + c] = x[i * b + c] + over_correction * motion[c];
    });
    halo.update(corrected, b);

    // Backward, which makes the cycle symmetric. The sweep leaves half of the product with x
    // behind.
    for_each_piece(n, [&](const unsigned int begin, const unsigned int end) {
      for (unsigned int i = end; i-- > begin;)
        {
          Block earlier{}, later{};
          add_blocks(starts[i] + 1, splits[i][1], corrected, earlier);
          add_blocks(splits[i][1], starts[i + 1], x, later);
          for (int c = 0; c < b; ++c)
            earlier[c] += later[c];
          relax(i, earlier);
          std::copy(later.begin(), later.end(), &image[i * b]);
        }
    });
    halo.update(x, b);
    parallel_for_each(n, piece, [&](const std::size_t i) {
      Block sum;
      std::copy_n(&image[i * b], b, sum.begin());
      add_blocks(starts[i], splits[i][1], x, sum);
      std::copy(sum.begin(), sum.end(), &image[i * b]);
    });
  }

  template <int m>
  void
  CoarseLevel<m>::solve()
  {
    const std::size_t size = rhs.size();
    if (copy)
      {
        MPI_Allgatherv(rhs.data(),
                       size,
                       MPI_DOUBLE,
                       copy->rhs.data(),
                       copy_counts.data(),
                       copy_offsets.data(),
                       MPI_DOUBLE,
                       communicator);
        copy->solve();
        std::copy_n(copy->solution.begin() + copy_offsets[this_rank(communicator)],
                    size,
                    solution.begin());
        return;
      }
    if (!coarser)
      {
        solution = rhs;
        solve_factorized(dense.data(), size, solution.data());
        return;
      }

    cycle(rhs, solution, product);
    const auto first = dots<b, 2>(solution, {{rhs.data(), product.data()}}, n, communicator);
    if (!(first[1] > 0))
      return;
    const double step = first[0] / first[1];
    parallel_for_each(size, 2 * piece * b, [&](const std::size_t k) {
      remainder[k] = rhs[k] - step * product[k];
    });

    cycle(remainder, second, second_product);
    const auto   next    = dots<b, 3>(second,
                                 {{remainder.data(), second_product.data(), product.data()}},
                                 n,
                                 communicator);
    const double overlap = next[2] / first[1], curvature = next[1] - overlap * next[2];
    const double second_step = curvature > 1e-10 * std::abs(next[1]) ? next[0] / curvature : 0;
    parallel_for_each(size, 2 * piece * b, [&](const std::size_t k) {
      solution[k] = (step - second_step * overlap) * solution[k] + second_step * second[k];
    });
  }

  template BlockMatrix<3>
  build_matrix(const Aggregates &, const std::function<void(unsigned int, RowBuilder<3> &)> &);
  template BlockMatrix<56>
  build_matrix(const Aggregates &, const std::function<void(unsigned int, RowBuilder<56> &)> &);
  template BlockMatrix<6>
  build_matrix(const Aggregates &, const std::function<void(unsigned int, RowBuilder<6> &)> &);
  template BlockMatrix<10>
  build_matrix(const Aggregates &, const std::function<void(unsigned int, RowBuilder<10> &)> &);
  template class CoarseLevel<2>;
  template class CoarseLevel<3>;
  template class CoarseLevel<4>;
  template class CoarseLevel<10>;
} // namespace perideal::internal
