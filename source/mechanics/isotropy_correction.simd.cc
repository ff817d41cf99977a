#include "mechanics/dilatation.h"
#include "mechanics/vector_kernels.h"

#include "base/dense.h"

#include "mechanics/simd_targets.h"
#define HWY_TARGET_INCLUDE "mechanics/isotropy_correction.simd.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "mechanics/rows-inl.h"

// With t the traceless part of e x e, the correction is t . (A_j - A_i) for a traceless tensor A on
// the points. That is a Laplace equation whose sources cancel within a few horizons, so conjugate
// gradients need no coarse level.
HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  template <int dim>
  class IsotropyProblem
  {
  public:
    static constexpr int m = dim * (dim + 1) / 2 - 1;

    IsotropyProblem(const BondTable &table, const double slack)
      : table(table)
      , tolerance(2e-5 * slack)
      , body(table)
      , inverses(table.make_field(m * m))
      , residual(table.make_field(m))
      , shifts(table.make_field(1))
    {
      body.for_each([&](const Chunk &chunk) { set_up(chunk); });
    }

    IsotropyCorrection
    solve(const int max_iterations)
    {
      Field              solution = table.make_field(m), direction = solution, work = solution;
      double             previous = 1;
      IsotropyCorrection correction;
      for (int iteration = 0;; ++iteration)
        {
          correction.anisotropy =
            body.max([&](const Chunk &chunk) { return precondition(chunk, work); });
          correction.converged = correction.anisotropy < tolerance;
          if (correction.converged || iteration == max_iterations)
            break;
          const double descent = body.dot(residual, work);
          body.combine(direction, 1, work, iteration == 0 ? 0 : descent / previous);
          body.sweep(direction,
                     [&](const Chunk &chunk) { return multiply(chunk, direction, work); });
          const double alpha = descent / body.swept_sum();
          body.combine(solution, alpha, direction, 1);
          body.combine(residual, -alpha, work, 1);
          previous = descent;
        }
      table.halo.update(solution);
      set_values(solution, correction.values);
      return correction;
    }

  private:
    /// Calls visit(t times |xi|^2, its coefficient) for each bond. Broken ones count too: the
    /// correction belongs to the whole body.
    template <typename R, typename Visitor>
    HWY_INLINE void
    for_each_bond(R &rows, const Visitor &visit) const
    {
      for (; rows.valid(); rows.next())
        {
          const V *const x = rows.t;
          V              t[m];
          t[0] = x[0] * x[0] - x[1] * x[1];
          t[1] = all(2) * x[0] * x[1];
          if constexpr (dim == 3)
            {
              t[2] = all(2) * x[0] * x[2];
              t[3] = all(2) * x[1] * x[2];
              t[4] = (all(3) * x[2] * x[2] - rows.square()) * all(0.57735);
            }
          visit(t, hn::Abs(load(table.coefficients.data() + rows.entry)));
        }
    }

    /// t . (a_j - a_i)
    template <typename R>
    HWY_INLINE static V
    difference(const R &rows, const Input<m> &a, const V *const t)
    {
      V sum = all(0);
      PERIDEAL_UNROLL
      for (int c = 0; c < m; ++c)
        sum = hn::MulAdd(t[c], rows.far(a.arrays[c]) - a.own[c], sum);
      return sum;
    }

    void
    set_up(const Chunk &chunk)
    {
      for_each_rows<dim, dim>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        Sum<m>     source;
        Sum<m * m> block;
        V          total = all(0);
        for_each_bond(rows, [&](const V *const t, const V k) PERIDEAL_INLINE {
          source.add(hn::CopySign(k * rows.square(), load(table.scales.data() + rows.entry)), t);
          total = hn::MulAdd(k * rows.square(), rows.square(), total);
          for (int c = 0; c < m * m; ++c)
            block.values[c] = hn::MulAdd(k * t[c / m], t[c % m], block.values[c]);
        });
        source.add_to(residual, rows.point, 1);
        block.add_to(inverses, rows.point, 1);
        // The sources cancel only to the tolerance of the fit.
        store(all(tolerance / 20) * total, shifts[0] + rows.point);
      });
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
        {
          Square<m> block;
          for (int c = 0; c < m * m; ++c)
            block[c] = inverses[c][i];
          block = pseudo_inverse<m>(block, 1e-6);
          for (int c = 0; c < m * m; ++c)
            inverses[c][i] = block[c];
        }
    }

    /// Returns the largest result.
    double
    precondition(const Chunk &chunk, Field &out) const
    {
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); i += n_lanes)
        for (int c = 0; c < m; ++c)
          {
            V sum = all(0);
            for (int k = 0; k < m; ++k)
              sum = hn::MulAdd(load(inverses[c * m + k] + i), load(residual[k] + i), sum);
            store(sum, out[c] + i);
          }
      return vector_kernels().max_norm(chunk, out, nullptr);
    }

    /// Returns field . out.
    double
    multiply(const Chunk &chunk, const Field &field, Field &out) const
    {
      vector_kernels().weigh(chunk, out, 1, field, shifts);
      for_each_rows<dim, dim>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        const Input<m> a(field, rows.point);
        Sum<m>         sum;
        for_each_bond(rows, [&](const V *const t, const V k) PERIDEAL_INLINE {
          sum.add(k * difference(rows, a, t), t);
        });
        sum.add_to(out, rows.point, -1);
      });
      return vector_kernels().dot(chunk, field, out, nullptr);
    }

    void
    set_values(const Field &solution, BondValues &values) const
    {
      const Chunk all_slices{0, static_cast<unsigned int>(table.slices.size())};
      for_each_rows<dim, dim>(table, all_slices, [&](auto rows) PERIDEAL_INLINE {
        const Input<m> a(solution, rows.point);
        for_each_bond(rows, [&](const V *const t, const V k) PERIDEAL_INLINE {
          std::array<double, n_lanes> lanes;
          store(hn::IfThenElseZero(k > all(0),
                                   difference(rows, a, t) /
                                     hn::CopySign(rows.square(),
                                                  load(table.scales.data() + rows.entry))),
                lanes.data());
          for (unsigned int lane = 0; lane < n_lanes; ++lane)
            values.set(rows.entry + lane, lanes[lane], table.n_entries());
        });
      });
    }

    const BondTable &table;
    const double     tolerance;
    const Subdomain  body;
    Field            inverses, residual, shifts;
  };

  IsotropyCorrection
  isotropy_correction_of(const BondTable &table, const double slack, const int max_iterations)
  {
    return table.dim == 2 ? IsotropyProblem<2>(table, slack).solve(max_iterations) :
                            IsotropyProblem<3>(table, slack).solve(max_iterations);
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal
{
  HWY_EXPORT(isotropy_correction_of);

  IsotropyCorrection
  find_isotropy_correction(const BondTable &table, const double slack, const int max_iterations)
  {
    return HWY_DYNAMIC_DISPATCH(isotropy_correction_of)(table, slack, max_iterations);
  }
} // namespace perideal::internal
#endif
