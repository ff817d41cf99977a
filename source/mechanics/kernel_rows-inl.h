// How a kernel walks over the bonds of a few points at once. Highway includes this file once for
// each instruction set, which the toggled guard allows.
#if defined(PERIDEAL_KERNEL_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PERIDEAL_KERNEL_ROWS_INL_H
#undef PERIDEAL_KERNEL_ROWS_INL_H
#else
#define PERIDEAL_KERNEL_ROWS_INL_H
#endif

#include <perideal/mechanics/network.h>

#include <hwy/highway.h>

#define PERIDEAL_UNROLL _Pragma("GCC unroll 16")
#define PERIDEAL_INLINE_LAMBDA __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::kernels::HWY_NAMESPACE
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

  /// One point a lane, and a cursor on one bond of each. Fields have m components.
  template <int dim, int n_components, bool contiguous>
  class Rows
  {
  public:
    static constexpr int  m            = n_components;
    static constexpr bool fits_weights = m != dim;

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
        if constexpr (fits_weights)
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

    /// Asks for later entries of an array, into the second cache level, which can wait for more at
    /// once.
    template <typename Number>
    HWY_INLINE void
    prefetch(const Number *const array) const
    {
      __builtin_prefetch(array + entry + 4096 / sizeof(Number), 0, 2);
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

    /// rho over the opening.
    HWY_INLINE V
    strain_factor(const Network &network) const
    {
      const V scale = load(network.table.scales.data() + entry);
      return scale * (fits_weights ? scale : all(network.law.inverse_peak));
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

  template <int dim, int m, typename Kernel>
  HWY_NOINLINE double
  visit_rows(const BondTable &table, const Chunk &chunk, const Kernel &kernel)
  {
    V result = all(0);
    for (unsigned int point = chunk.first_point(); point < chunk.end_point(); point += n_lanes)
      {
        const BondTable::Slice &slice = table.slices[point / slice_width];
        const V part = slice.contiguous ? kernel(Rows<dim, m, true>(table, slice, point)) :
                                          kernel(Rows<dim, m, false>(table, slice, point));
        result       = Kernel::takes_maximum ? hn::Max(result, part) : result + part;
      }
    return Kernel::takes_maximum ? max_of(result) : sum_of(result);
  }

  /// Calls @p kernel on the rows of a chunk, and returns the sum or the maximum of its results.
  template <typename Kernel>
  double
  run_on_displacement(const Chunk &chunk, const Kernel &kernel)
  {
    const BondTable &table = kernel.network.table;
    return table.dim == 2 ? visit_rows<2, 2>(table, chunk, kernel) :
                            visit_rows<3, 3>(table, chunk, kernel);
  }

  /// The same for a kernel that serves the fit of the weights too.
  template <typename Kernel>
  double
  run(const Chunk &chunk, const Kernel &kernel)
  {
    const BondTable &table = kernel.network.table;
    switch (kernel.network.n_components)
      {

        case n_cubic_monomials(2):
          return visit_rows<2, n_cubic_monomials(2)>(table, chunk, kernel);
        case n_cubic_monomials(3):
          return visit_rows<3, n_cubic_monomials(3)>(table, chunk, kernel);
        default:
          return run_on_displacement(chunk, kernel);
      }
  }
} // namespace perideal::internal::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
