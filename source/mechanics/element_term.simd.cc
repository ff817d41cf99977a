#include "mechanics/element_term.h"
#include "mechanics/vector_kernels.h"

#include "mechanics/simd_targets.h"
#define HWY_TARGET_INCLUDE "mechanics/element_term.simd.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "mechanics/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  /// One neighbour of each of a few points, and their blocks.
  template <int dim, bool contiguous>
  struct ElementColumn
  {
    HWY_INLINE V
    far(const double *const array) const
    {
      return load_far<contiguous>(array, far_ends, lane);
    }

    /// u_j - u_i
    HWY_INLINE V
    change(const Input<dim> &u, const int component) const
    {
      return far(u.arrays[component]) - u.own[component];
    }

    HWY_INLINE V
    block(const int row, const int column) const
    {
      return load(values + (row * dim + column) * slice_width);
    }

    /// Adds the block times u_j - u_i to @p sum.
    HWY_INLINE void
    multiply(const Input<dim> &u, Sum<dim> &sum) const
    {
      PERIDEAL_UNROLL
      for (int b = 0; b < dim; ++b)
        {
          const V along = change(u, b);
          PERIDEAL_UNROLL
          for (int a = 0; a < dim; ++a)
            sum.values[a] = hn::MulAdd(block(a, b), along, sum.values[a]);
        }
    }

    const std::int32_t *far_ends;
    const double       *values;
    unsigned int        lane;
  };

  template <int dim>
  class ElementKernels final : public ElementTerm
  {
  public:
    explicit ElementKernels(const ElementMatrix &matrix)
      : matrix(matrix)
    {
    }

    /// A pair of points has the energy -du . K du / 2, and u_i . K du for the skew part of its
    /// block.
    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override
    {
      V energy = all(0);
      for (unsigned int point = chunk.first_point(); point < chunk.end_point(); point += n_lanes)
        {
          const Input<dim> u(evaluation.u, point);
          Sum<dim>         sum;
          for_each_column(point, [&](const auto &column) PERIDEAL_INLINE {
            Sum<dim> force;
            V        twice = all(0);
            column.multiply(u, force);
            sum.add(all(1), force.values);
            PERIDEAL_UNROLL
            for (int a = 0; a < dim; ++a)
              {
                twice = hn::NegMulAdd(column.change(u, a), force.values[a], twice);
                for (int b = 0; b < a; ++b)
                  twice =
                    hn::MulAdd(column.block(a, b) - column.block(b, a),
                               u.own[a] * column.change(u, b) - u.own[b] * column.change(u, a),
                               twice);
              }
            energy = hn::MulAdd(all(0.5) * twice,
                                evaluation.shares != nullptr ? column.far((*evaluation.shares)[0]) :
                                                               all(0.5),
                                energy);
          });
          if (!eigenstrain_load.empty())
            {
              const Input<dim + 1> load_of(eigenstrain_load, point);
              sum.add(all(-1), load_of.own);
              energy = energy + load_of.own[dim];
              for (int d = 0; d < dim; ++d)
                energy = hn::NegMulAdd(load_of.own[d], u.own[d], energy);
            }
          sum.add_to(evaluation.gradient, point, 1);
        }
      return sum_of(energy);
    }

    void
    add_product(const Chunk &chunk, const Field &field, Field &out, bool) const override
    {
      for (unsigned int point = chunk.first_point(); point < chunk.end_point(); point += n_lanes)
        {
          const Input<dim> v(field, point);
          Sum<dim>         sum;
          for_each_column(point,
                          [&](const auto &column) PERIDEAL_INLINE { column.multiply(v, sum); });
          sum.add_to(out, point, 1);
        }
    }

    void
    add_diagonal(const Chunk &chunk, const Stiffness which, Field &blocks) const override
    {
      for (unsigned int point = chunk.first_point(); point < chunk.end_point(); point += n_lanes)
        {
          Sum<packed(dim, 0)> sum;
          for_each_column(point, [&](const auto &column) PERIDEAL_INLINE {
            const V factor =
              which == Stiffness::stabilized ? load(matrix.jacobi_factors(point)) : all(1);
            for (int c = 0; c < dim; ++c)
              for (int k = 0; k <= c; ++k)
                sum.values[packed(c, k)] =
                  hn::MulAdd(factor, column.block(c, k), sum.values[packed(c, k)]);
          });
          sum.add_to(blocks, point, -1);
        }
    }

    void
    add_row(const unsigned int point, TangentRow &row) const override
    {
      const ElementMatrix::Slice &slice = matrix.slices[point / slice_width];
      const unsigned int          lane  = point % slice_width;
      const std::int32_t *const   ends  = matrix.far_ends.data() + slice.first_index;
      for (unsigned int c = 0; c < slice.n_columns; ++c)
        {
          TangentRow::Block block{static_cast<unsigned int>(slice.contiguous ?
                                                              ends[c] + lane :
                                                              ends[c * slice_width + lane]),
                                  matrix.coupling.has_elements[0][point] != 0,
                                  {}};
          for (int k = 0; k < dim * dim; ++k)
            block.matrix[k / dim * 3 + k % dim] =
              matrix.jacobi_factors(point)[(1 + c * dim * dim + k) * slice_width];
          if (block.matrix != Square<3>{})
            row.blocks.push_back(block);
        }
    }

    void
    set_eigenstrain(const Field &strain) override
    {
      eigenstrain_load = strain.empty() ? Field() : matrix.eigenstrain_load(strain);
    }

    void
    largest_stretches(const Chunk       &chunk,
                      const Field       &field,
                      const Field *const eigenstrain,
                      const Field       &reliefs,
                      const bool         softens,
                      Field             &out) const override
    {
      for (unsigned int point = chunk.first_point(); point < chunk.end_point(); point += n_lanes)
        {
          const Input<dim> u(field, point), x(matrix.table.positions, point);
          V                largest = all(-1e300), least = all(1e300), sum = all(0), count = all(0);
          for_each_column(point, [&](const auto &column) PERIDEAL_INLINE {
            V opening = all(0), square = all(1e-300), size = all(0);
            for (int d = 0; d < dim; ++d)
              {
                const V xi = column.change(x, d);
                opening    = hn::MulAdd(xi, column.change(u, d), opening);
                square     = hn::MulAdd(xi, xi, square);
                size       = size + hn::Abs(column.block(d, d));
              }
            const auto there   = size > all(0);
            const V    stretch = hn::IfThenElseZero(there, opening / square);
            largest            = hn::IfThenElse(there, hn::Max(largest, stretch), largest);
            least              = hn::IfThenElse(there, hn::Min(least, stretch), least);
            sum                = sum + stretch;
            count              = count + hn::IfThenElseZero(there, all(1));
          });
          const V free = eigenstrain != nullptr ? load((*eigenstrain)[0] + point) : all(0);
          const V spared =
            hn::MulAdd(load(reliefs[0] + point), sum / hn::Max(count, all(1)) - free, free);
          store(hn::IfThenElseZero(count > all(0),
                                   hn::Max(largest - spared, softens ? spared - least : all(0))),
                out[0] + point);
        }
    }

  private:
    /// Calls visit(ElementColumn) for the neighbours of the points from @p point on.
    template <typename Visitor>
    HWY_INLINE void
    for_each_column(const unsigned int point, const Visitor &visit) const
    {
      const ElementMatrix::Slice &slice = matrix.slices[point / slice_width];
      const auto                  walk  = [&](auto column) PERIDEAL_INLINE {
        for (unsigned int c = 0; c < slice.n_columns; ++c)
          {
            column = {matrix.far_ends.data() + slice.first_index +
                        c * (slice.contiguous ? 1 : slice_width),
                      matrix.jacobi_factors(point) + (1 + c * dim * dim) * slice_width,
                      point % slice_width};
            visit(column);
          }
      };
      if (slice.contiguous)
        walk(ElementColumn<dim, true>());
      else
        walk(ElementColumn<dim, false>());
    }

    const ElementMatrix &matrix;
    /// See ElementMatrix::eigenstrain_load().
    Field eigenstrain_load;
  };

  ElementTerm *
  new_element_term(const ElementMatrix &matrix)
  {
    return matrix.table.dim == 2 ? static_cast<ElementTerm *>(new ElementKernels<2>(matrix)) :
                                   new ElementKernels<3>(matrix);
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal
{
  HWY_EXPORT(new_element_term);

  std::shared_ptr<ElementTerm>
  ElementTerm::make(const ElementMatrix &matrix)
  {
    return std::shared_ptr<ElementTerm>(HWY_DYNAMIC_DISPATCH(new_element_term)(matrix));
  }
} // namespace perideal::internal
#endif
