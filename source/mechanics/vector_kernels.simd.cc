#include "mechanics/vector_kernels.h"

#include "mechanics/simd_targets.h"
#define HWY_TARGET_INCLUDE "mechanics/vector_kernels.simd.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "mechanics/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  /// Calls work(point, the arrays of one component of the fields) for a vector of points at a time.
  template <typename Work, typename First, typename... Fields>
  HWY_INLINE void
  for_each_vector(const Chunk &chunk, const Work &work, First &first, const Fields &...others)
  {
    const auto sweep = [&](auto *const... arrays) PERIDEAL_INLINE {
      for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; i += n_lanes)
        work(i, (arrays + i)...);
    };
    for (unsigned int c = 0, n = first.n_components(); c < n; ++c)
      sweep(first[c], others[c]...);
  }

  /// A short pass before or after a product would else wait for memory in every chunk.
  HWY_INLINE void
  prefetch_next_chunk(const double *const place)
  {
    __builtin_prefetch(place + Chunk::most_points, 0, 2);
  }

  /// 1, if there are no weights.
  HWY_INLINE V
  weight_at(const double *const weights, const std::size_t i)
  {
    return weights != nullptr ? load(weights + i) : all(1);
  }

  void
  combine(const Chunk &chunk, Field &y, const double a, const Field &x, const double b)
  {
    const auto work = [=](std::size_t, double *const to, const double *const from) PERIDEAL_INLINE {
      store(hn::MulAdd(all(a), load(from), b == 0 ? all(0) : all(b) * load(to)), to);
    };
    for_each_vector(chunk, work, y, x);
  }

  void
  weigh(const Chunk &chunk, Field &y, const double a, const Field &x, const Field &weights)
  {
    const auto work =
      [a, w = weights[0]](const std::size_t i, double *const to, const double *const from)
        PERIDEAL_INLINE {
          prefetch_next_chunk(w + i);
          store(all(a) * load(w + i) * load(from), to);
        };
    for_each_vector(chunk, work, y, x);
  }

  double
  mask(const Chunk &chunk, Field &y, const Field &free, const Field &x)
  {
    V          sum = all(0);
    const auto work =
      [&](std::size_t, double *const to, const double *const keep, const double *const from)
        PERIDEAL_INLINE {
          prefetch_next_chunk(keep);
          const V masked = load(to) * load(keep);
          store(masked, to);
          sum = hn::MulAdd(masked, load(from), sum);
        };
    for_each_vector(chunk, work, y, free, x);
    return sum_of(sum);
  }

  double
  dot(const Chunk &chunk, const Field &x, const Field &y, const Field *const weights)
  {
    V                   sum = all(0);
    const double *const w   = weights != nullptr ? (*weights)[0] : nullptr;
    const auto          work =
      [&](const std::size_t i, const double *const a, const double *const b)
        PERIDEAL_INLINE { sum = hn::MulAdd(load(a) * weight_at(w, i), load(b), sum); };
    for_each_vector(chunk, work, x, y);
    return sum_of(sum);
  }

  double
  max_norm(const Chunk &chunk, const Field &x, const Field *const weights)
  {
    V                   largest = all(0);
    const double *const w       = weights != nullptr ? (*weights)[0] : nullptr;
    const auto          work    = [&](const std::size_t i, const double *const a) PERIDEAL_INLINE {
      largest = hn::Max(largest, hn::Abs(load(a)) * weight_at(w, i));
    };
    for_each_vector(chunk, work, x);
    return max_of(largest);
  }

  void
  factorize(const Chunk &chunk,
            Field       &blocks,
            const Field &free,
            const double shift,
            const Field &weights)
  {
    const int m = free.n_components();
    for (std::size_t i = chunk.first_point(); i < chunk.end_point(); i += n_lanes)
      for (int c = 0; c < m; ++c)
        {
          const auto a = [&](const int row, const int column) {
            return blocks[packed(row, column)] + i;
          };
          // 1/D = 0 takes a prescribed component out of all later pivots.
          const V is_free = load(free[c] + i),
                  inverse = is_free / (hn::Max(load(a(c, c)), all(0)) +
                                       hn::Max(all(shift) * load(weights[0] + i), all(1e-300)));
          for (int k = 0; k < c; ++k)
            store(load(a(c, k)) * is_free, a(c, k));
          store(inverse, a(c, c));
          for (int row = m - 1; row > c; --row)
            {
              const V factor = load(a(row, c)) * inverse;
              for (int k = c + 1; k <= row; ++k)
                store(hn::NegMulAdd(factor, load(a(k, c)), load(a(row, k))), a(row, k));
              store(factor, a(row, c));
            }
        }
  }

  template <int m>
  void
  relax_with(const Chunk       &chunk,
             Field             &y,
             const double       a,
             const Field       &factors,
             const Field       &b,
             const Field *const x)
  {
    for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; i += n_lanes)
      {
        // The processor does not follow so many arrays by itself.
        for (int k = 0; k < packed(m, 0) && m > 4; ++k)
          __builtin_prefetch(factors[k] + i + 32);
        V r[m];
        for (int c = 0; c < m; ++c)
          {
            r[c] = load(b[c] + i) - (x != nullptr ? load(y[c] + i) : all(0));
            for (int k = 0; k < c; ++k)
              r[c] = hn::NegMulAdd(load(factors[packed(c, k)] + i), r[k], r[c]);
          }
        for (int c = m - 1; c >= 0; --c)
          {
            r[c] = r[c] * load(factors[packed(c, c)] + i);
            for (int k = c + 1; k < m; ++k)
              r[c] = hn::NegMulAdd(load(factors[packed(k, c)] + i), r[k], r[c]);
            store(hn::MulAdd(all(a), r[c], x != nullptr ? load((*x)[c] + i) : all(0)), y[c] + i);
          }
      }
  }

  void
  relax(const Chunk       &chunk,
        Field             &y,
        const double       a,
        const Field       &factors,
        const Field       &b,
        const Field *const x)
  {
    const unsigned int m = y.n_components();
    (m == 2 ? relax_with<2> :
     m == 3 ? relax_with<3> :
     m == 4 ? relax_with<4> :
              relax_with<10>)(chunk, y, a, factors, b, x);
  }

  const VectorKernels *
  kernels_of_target()
  {
    static const VectorKernels kernels{
      hwy::TargetName(HWY_TARGET), combine, weigh, mask, dot, max_norm, factorize, relax};
    return &kernels;
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal
{
  HWY_EXPORT(kernels_of_target);

  const VectorKernels &
  vector_kernels()
  {
    return *HWY_DYNAMIC_DISPATCH(kernels_of_target)();
  }
} // namespace perideal::internal
#endif
