// How a kernel walks over the rows of the finite elements. See kernel_rows-inl.h for the guard.
#if defined(PERIDEAL_KERNEL_ELEMENTS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PERIDEAL_KERNEL_ELEMENTS_INL_H
#undef PERIDEAL_KERNEL_ELEMENTS_INL_H
#else
#define PERIDEAL_KERNEL_ELEMENTS_INL_H
#endif

#include "mechanics/kernel_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::kernels::HWY_NAMESPACE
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

    HWY_INLINE V
    block(const int row, const int column) const
    {
      return load(values + (row * dim + column) * slice_width);
    }

    const std::int32_t *far_ends;
    const double       *values;
    unsigned int        lane;
  };

  template <int dim, bool contiguous, typename Visitor>
  HWY_INLINE void
  visit_columns(const Elements &elements, const unsigned int point, const Visitor &visit)
  {
    const Elements::Slice         &slice = elements.slices[point / slice_width];
    const unsigned int             lane  = point % slice_width;
    ElementColumn<dim, contiguous> column{elements.far_ends.data() + slice.first_index,
                                          elements.values.data() + slice.first_value + slice_width +
                                            lane,
                                          lane};
    for (unsigned int c = 0; c < slice.n_columns; ++c)
      {
        visit(column);
        column.far_ends += contiguous ? 1 : slice_width;
        column.values += dim * dim * slice_width;
      }
  }

  /// Calls visit(column) for the neighbours of the points from @p point on, if they have elements.
  template <int dim, typename Visitor>
  HWY_INLINE void
  for_each_column(const Network &network, const unsigned int point, const Visitor &visit)
  {
    if (network.elements == nullptr)
      return;
    if (network.elements->slices[point / slice_width].contiguous)
      visit_columns<dim, true>(*network.elements, point, visit);
    else
      visit_columns<dim, false>(*network.elements, point, visit);
  }

  /// sum += the elements' matrix times v.
  template <int dim>
  HWY_INLINE void
  add_element_product(const Network     &network,
                      const unsigned int point,
                      const Input<dim>  &v,
                      V *const           sum)
  {
    for_each_column<dim>(network, point, [&](const auto &column) PERIDEAL_INLINE_LAMBDA {
      V change[dim];
      PERIDEAL_UNROLL
      for (int b = 0; b < dim; ++b)
        change[b] = column.far(v.arrays[b]) - v.own[b];
      PERIDEAL_UNROLL
      for (int a = 0; a < dim; ++a)
        {
          V row = column.block(a, 0) * change[0];
          PERIDEAL_UNROLL
          for (int b = 1; b < dim; ++b)
            row = hn::MulAdd(column.block(a, b), change[b], row);
          sum[a] = sum[a] + row;
        }
    });
  }

  /// See Elements::Slice::first_value.
  HWY_INLINE V
  jacobi_factor(const Elements &elements, const unsigned int point)
  {
    const Elements::Slice &slice = elements.slices[point / slice_width];
    return slice.n_columns == 0 ? all(0) :
                                  load(&elements.values[slice.first_value + point % slice_width]);
  }
} // namespace perideal::internal::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
