#pragma once

#include <perideal/base/geometry.h>
#include <perideal/base/lists.h>

#include "base/dense.h"
#include "base/halo.h"
#include "solver/modes.h"

#include <functional>
#include <memory>
#include <vector>

/// Has GCC compile a function, with all that it calls, for AVX2 too. The processor picks at run
/// time.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && defined(NDEBUG)
#define PERIDEAL_WITH_AVX2 __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define PERIDEAL_WITH_AVX2
#endif

namespace perideal::internal
{
  /// Coarse corrections are stretched by this, since rigid aggregates are stiffer than the body.
  constexpr double over_correction = 1.5;

  /// Groups of strongly joined nodes, which are the nodes of the next level. None spans two ranks.
  struct Aggregates
  {
    /// For each local node its aggregate, or -1. Aggregates of other ranks come after the owned.
    std::vector<int> of_node;
    /// Of the owned aggregates.
    Lists members;
    /// Of all local aggregates.
    std::vector<Vec> centers;
    Halo             halo;
  };

  /**
   * Groups @p nodes, whose strong neighbours on this rank are in @p strong, strongest first. The
   * copies in @p node_halo start at @p first_halo. Round a node that @p is_wide, an aggregate takes
   * the neighbours of the neighbours too. Collective.
   */
  Aggregates
  aggregate(const std::vector<unsigned int>         &nodes,
            const Lists                             &strong,
            const std::function<Vec(unsigned int)>  &position,
            const Halo                              &node_halo,
            unsigned int                             first_halo,
            MPI_Comm                                 communicator,
            const std::function<bool(unsigned int)> &is_wide = {});

  /// A sparse matrix of square blocks. The first block of each row is the diagonal one.
  template <int b>
  struct BlockMatrix
  {
    Lists                  columns;
    std::vector<Square<b>> blocks;
  };

  /// Collects the blocks of one row after another.
  template <int b>
  class RowBuilder
  {
  public:
    explicit RowBuilder(const std::size_t n_columns)
      : place(n_columns, -1)
    {
    }

    /// Where a column is in the current row. It is added if it is new.
    unsigned int
    index_of(const unsigned int column)
    {
      const int first = matrix.columns.starts.back();
      if (place[column] < first)
        {
          place[column] = matrix.blocks.size();
          matrix.columns.items.push_back(column);
          matrix.blocks.emplace_back();
        }
      return place[column] - first;
    }

    /// The block in the current row. A later call may move it.
    Square<b> &
    operator[](const unsigned int column)
    {
      const unsigned int index = index_of(column);
      return matrix.blocks[matrix.columns.starts.back() + index];
    }

    BlockMatrix<b> matrix;

  private:
    std::vector<int> place;
  };

  /// The matrix of the aggregates, built on all threads. @p add_row adds the blocks of one row.
  template <int b>
  BlockMatrix<b>
  build_matrix(const Aggregates                                         &aggregates,
               const std::function<void(unsigned int, RowBuilder<b> &)> &add_row);

  /**
   * A level of the multigrid below the points, and through it all coarser ones. Piecewise rigid
   * motions are too stiff for a V-cycle to stay efficient over many levels, so each level takes two
   * steps of conjugate gradients (a K-cycle); with 9 or 27 nodes to an aggregate, that is cheap.
   */
  template <int m>
  class CoarseLevel
  {
  public:
    static constexpr int b = Modes<m>::size;

    /// Collective.
    CoarseLevel(BlockMatrix<b> matrix, std::vector<Vec> centers, Halo halo, MPI_Comm communicator);

    /// Sets `solution` to about the inverse of the matrix times `rhs`.
    void
    solve();

    /// On the owned nodes, b numbers each.
    std::vector<double> rhs, solution;

  private:
    using Vector = std::vector<double>;

    void
    replicate();
    void
    factorize_dense();
    void
    coarsen();
    void
    arrange_rows();

    /// Sets @p x from @p right, and @p image to the matrix times x.
    void
    cycle(const Vector &right, Vector &x, Vector &image);

    /// sum += the blocks from @p begin to @p end times x.
    void
    add_blocks(unsigned int           begin,
               unsigned int           end,
               const Vector          &x,
               std::array<double, b> &sum) const;

    BlockMatrix<b>   matrix;
    std::vector<Vec> centers;
    Halo             halo;
    MPI_Comm         communicator;
    unsigned int     n;

    /// One of three: all ranks solve a copy of this level; it is factorized; or it has a coarser
    /// one.
    std::unique_ptr<CoarseLevel> copy, coarser;
    std::vector<int>             copy_counts, copy_offsets;
    Vector                       dense;
    Aggregates                   aggregates;

    std::vector<Square<b>> inverse_diagonal;
    /// After the diagonal, a row has the earlier nodes of its piece, other pieces' nodes, then the
    /// later.
    std::vector<std::array<unsigned int, 2>> splits;
    Vector                                   second, product, second_product, remainder, corrected;
  };

} // namespace perideal::internal
