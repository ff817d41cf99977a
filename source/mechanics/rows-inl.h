// How a kernel walks over the bonds of a few points at once. Highway includes this file once for
// each instruction set, which the toggled guard allows.
#if defined(PERIDEAL_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PERIDEAL_ROWS_INL_H
#undef PERIDEAL_ROWS_INL_H
#else
#define PERIDEAL_ROWS_INL_H
#endif

#include "base/monomials.h"
#include "mechanics/subdomain.h"

#include <hwy/highway.h>

#define PERIDEAL_UNROLL _Pragma("GCC unroll 16")
#define PERIDEAL_INLINE __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  namespace hn = hwy::HWY_NAMESPACE;

  using Tag                      = hn::CappedTag<double, slice_width>;
  using V                        = hn::Vec<Tag>;
  constexpr unsigned int n_lanes = hn::MaxLanes(Tag());

  HWY_INLINE V
  all(const double value)
  {
    return hn::Set(Tag(), value);
  }

  HWY_INLINE V
  load(const double *const from)
  {
    return hn::LoadU(Tag(), from);
  }

  HWY_INLINE void
  store(const V value, double *const to)
  {
    hn::StoreU(value, Tag(), to);
  }

  HWY_INLINE V
  load(const float *const from)
  {
    return hn::PromoteTo(Tag(), hn::LoadU(hn::Rebind<float, Tag>(), from));
  }

  HWY_INLINE void
  store(const V value, float *const to)
  {
    hn::StoreU(hn::DemoteTo(hn::Rebind<float, Tag>(), value), hn::Rebind<float, Tag>(), to);
  }

  HWY_INLINE double
  sum_of(const V value)
  {
    return hn::GetLane(hn::SumOfLanes(Tag(), value));
  }

  HWY_INLINE double
  max_of(const V value)
  {
    return hn::GetLane(hn::MaxOfLanes(Tag(), value));
  }

  /// From single loads: the gather instruction is several times slower on many processors.
  template <unsigned int n>
  HWY_INLINE auto
  gather(const double *const array, const std::int32_t *const indices)
  {
    const hn::CappedTag<double, n> tag;
    if constexpr (n == 1)
      return hn::Set(tag, array[indices[0]]);
#if HWY_TARGET != HWY_SCALAR
    else if constexpr (n == 2)
      return hn::InterleaveLower(tag,
                                 hn::Set(tag, array[indices[0]]),
                                 hn::Set(tag, array[indices[1]]));
    else
      return hn::Combine(tag, gather<n / 2>(array, indices + n / 2), gather<n / 2>(array, indices));
#endif
  }

  /// An array's values at the far ends of a column, from @p lane on.
  template <bool contiguous>
  HWY_INLINE V
  load_far(const double *const array, const std::int32_t *const far_ends, const unsigned int lane)
  {
    if constexpr (contiguous)
      return load(array + *far_ends + lane);
    else
      return gather<n_lanes>(array, far_ends + lane);
  }

  /// Asks for what lies a page further, into the second cache level, which can wait for more at
  /// once.
  template <typename Number>
  HWY_INLINE void
  prefetch_after(const Number *const place)
  {
    __builtin_prefetch(place + 4096 / sizeof(Number), 0, 2);
  }

  /// The arrays of a field with @p n components, and its values on the points at hand.
  template <int n>
  struct Input
  {
    HWY_INLINE
    Input(const Field &field, const unsigned int point)
    {
      PERIDEAL_UNROLL
      for (int c = 0; c < n; ++c)
        {
          arrays[c] = field[c];
          own[c]    = load(arrays[c] + point);
        }
    }

    const double *arrays[n];
    V             own[n];
  };

  /// A sum with @p n components, on the points at hand.
  template <int n>
  struct Sum
  {
    HWY_INLINE
    Sum()
    {
      PERIDEAL_UNROLL
      for (int c = 0; c < n; ++c)
        values[c] = all(0);
    }

    HWY_INLINE void
    add(const V factor, const V *const direction)
    {
      PERIDEAL_UNROLL
      for (int c = 0; c < n; ++c)
        values[c] = hn::MulAdd(factor, direction[c], values[c]);
    }

    HWY_INLINE void
    add_to(Field &field, const unsigned int point, const double factor) const
    {
      PERIDEAL_UNROLL
      for (int c = 0; c < n; ++c)
        store(hn::MulAdd(all(factor), values[c], load(field[c] + point)), field[c] + point);
    }

    V values[n];
  };

  /// One point a lane, and a cursor on one bond of each. Fields have m components. If that is more
  /// than dim, the direction t has the cubic monomials of xi, and else xi itself.
  template <int dim, int n_components, bool contiguous>
  class Rows
  {
  public:
    static constexpr int m = n_components;

    HWY_INLINE
    Rows(const BondTable &table, const BondTable::Slice &slice, const unsigned int point)
      : point(point)
      , entry(slice.first_column * slice_width + point % slice_width)
      , end(entry + slice.n_columns * slice_width)
      , lane(point % slice_width)
      , far_ends(table.far_ends.data() + slice.first_index)
      , separations(contiguous ? nullptr : table.separations.data() + slice.first_separation)
      , offsets(contiguous ? table.offsets.data() + slice.first_separation : nullptr)
      , positions(table.positions, point)
    {
    }

    /// Whether there is a bond at the cursor; if so, sets its direction t.
    template <bool exact = true>
    HWY_INLINE bool
    valid()
    {
      if (entry == end)
        return false;
      if constexpr (!contiguous)
        {
          prefetch_after(far_ends);
          // A column's separations are longer than a cache line in 3D.
          for (int d = 0; d < (exact ? 0 : dim); d += 2)
            prefetch_after(separations + d * slice_width);
        }
      V xi[dim];
      PERIDEAL_UNROLL
      for (int d = 0; d < dim; ++d)
        if constexpr (contiguous)
          xi[d] = all(offsets[d]);
        else
          xi[d] = exact ? far(positions.arrays[d]) - positions.own[d] :
                          load(separations + d * slice_width + lane);
      PERIDEAL_UNROLL
      for (int c = 0; c < m; ++c)
        if constexpr (m != dim)
          t[c] = xi[cubic_monomials[c][0]] * xi[cubic_monomials[c][1]] * xi[cubic_monomials[c][2]];
        else
          t[c] = xi[c];
      return true;
    }

    /// The same, but t may have only single precision. That is enough for the tangent.
    HWY_INLINE bool
    valid_roughly()
    {
      return valid<false>();
    }

    HWY_INLINE void
    next()
    {
      separations += contiguous ? 0 : dim * slice_width;
      offsets += contiguous ? dim : 0;
      entry += slice_width;
      far_ends += contiguous ? 1 : slice_width;
    }

    /// Asks for later entries of an array.
    template <typename Number>
    HWY_INLINE void
    prefetch(const Number *const array) const
    {
      prefetch_after(array + entry);
      if constexpr (contiguous)
        __builtin_prefetch(offsets + 256, 0, 2);
    }

    /// Before the first next(): about the highest point that these rows reach.
    HWY_INLINE std::int32_t
               last_far_end() const
    {
      return entry == end ? 0 : far_ends[(end - entry) / (contiguous ? slice_width : 1) - 1];
    }

    /// An array's values at the far ends.
    HWY_INLINE V
    far(const double *const array) const
    {
      return load_far<contiguous>(array, far_ends, lane);
    }

    /// t . (u_j - u_i)
    HWY_INLINE V
    opening(const Input<m> &u) const
    {
      V sum = t[0] * (far(u.arrays[0]) - u.own[0]);
      PERIDEAL_UNROLL
      for (int c = 1; c < m; ++c)
        sum = hn::MulAdd(t[c], far(u.arrays[c]) - u.own[c], sum);
      return sum;
    }

    /// t . t
    HWY_INLINE V
    square() const
    {
      V sum = t[0] * t[0];
      PERIDEAL_UNROLL
      for (int c = 1; c < m; ++c)
        sum = hn::MulAdd(t[c], t[c], sum);
      return sum;
    }

    const unsigned int point;
    std::size_t        entry;
    V                  t[m];

  private:
    const std::size_t   end;
    const unsigned int  lane;
    const std::int32_t *far_ends;
    const float        *separations;
    const double       *offsets;
    const Input<dim>    positions;
  };

  /// Calls kernel(Rows) for the points of a chunk.
  template <int dim, int m, typename Kernel>
  HWY_INLINE void
  for_each_rows(const BondTable &table, const Chunk &chunk, const Kernel &kernel)
  {
    for (unsigned int point = chunk.first_point(); point < chunk.end_point(); point += n_lanes)
      if (const BondTable::Slice &slice = table.slices[point / slice_width]; slice.contiguous)
        kernel(Rows<dim, m, true>(table, slice, point));
      else
        kernel(Rows<dim, m, false>(table, slice, point));
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
