#include "solver/multiplier_term.h"

#include "mechanics/simd_targets.h"
#define HWY_TARGET_INCLUDE "solver/multiplier_term.simd.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/contrib/math/math-inl.h>

#include "mechanics/springs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  template <int dim>
  class MultiplierKernels final : public MultiplierTerm
  {
  public:
    static constexpr int m = n_cubic_monomials(dim);

    explicit MultiplierKernels(const BondTable &table)
      : table(table)
      , tangents(table, [&](const std::size_t entry) {
        return table.coefficients[entry] * table.scales[entry] * table.scales[entry];
      })
    {
    }

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override
    {
      V twice_energy = all(0);
      for_each_rows<dim, m>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        const Input<m> u(evaluation.u, rows.point);
        Sum<m>         sum;
        for (; rows.valid(); rows.next())
          {
            rows.prefetch(table.coefficients.data());
            rows.prefetch(table.scales.data());
            const V k           = load(table.coefficients.data() + rows.entry),
                    per_opening = factor(rows.entry);
            const V rho         = hn::IfThenElseZero(k > all(0), per_opening * rows.opening(u));
            V       bounded     = hn::Max(rho, all(least_exponent));
            if (least_exponents != nullptr)
              bounded = hn::Max(bounded,
                                hn::Max(load((*least_exponents)[0] + rows.point),
                                        rows.far((*least_exponents)[0])));
            const V growth = hn::Expm1(Tag(), hn::Min(bounded, all(100))),
                    slope = hn::MulAdd(k, growth, k), below = rho - bounded;
            const V energy =
              hn::MulAdd(all(2) * k, growth, slope * below * (below + all(2))) / per_opening;
            twice_energy =
              hn::MulAdd(energy,
                         evaluation.shares != nullptr ? rows.far((*evaluation.shares)[0]) :
                                                        all(0.5),
                         twice_energy);
            store(slope * per_opening * all(1 / tangents.unit),
                  tangents.values.data() + rows.entry);
            sum.add(hn::MulAdd(slope, below, slope), rows.t);
          }
        sum.add_to(evaluation.gradient, rows.point, -1);
      });
      return sum_of(twice_energy) / 2;
    }

    void
    add_product(const Chunk &chunk, const Field &v, Field &out, bool) const override
    {
      for_each_rows<dim, m>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        tangents.add_product(rows, v, out, [](std::size_t, V) PERIDEAL_INLINE {});
      });
    }

    void
    add_diagonal(const Chunk &chunk, const Stiffness which, Field &blocks) const override
    {
      tangents.add_diagonal(chunk, which, blocks, [&](const std::size_t entry) PERIDEAL_INLINE {
        return load(table.coefficients.data() + entry) * factor(entry);
      });
    }

    void
    add_row(const unsigned int point, TangentRow &row) const override
    {
      row.add_springs(table, point, tangents.values.data(), tangents.unit, BondValues(0));
    }

    /// There is no barrier to jump, so a weight is only kept from absurd growth.
    double
    step_length(const Chunk &chunk, const Change &change) const override
    {
      V longest = all(0);
      for_each_rows<dim, m>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        const Input<m> u(change.u, rows.point), step(change.step, rows.point);
        for (; rows.valid_roughly(); rows.next())
          {
            const V per_opening =
              hn::IfThenElseZero(load(table.coefficients.data() + rows.entry) > all(0),
                                 factor(rows.entry));
            if (const V rho_step = per_opening * rows.opening(step);
                !hn::AllTrue(Tag(), rho_step <= longest))
              longest =
                hn::Max(longest, rho_step / allowed_change(per_opening * rows.opening(u), all(3)));
          }
      });
      return max_of(longest);
    }

  private:
    /// rho over t . (lambda_j - lambda_i).
    HWY_INLINE V
    factor(const std::size_t entry) const
    {
      const V scale = load(table.scales.data() + entry);
      return scale * scale;
    }

    const BondTable       &table;
    SpringTangents<dim, m> tangents;
  };

  MultiplierTerm *
  new_multiplier_term(const BondTable &table)
  {
    return table.dim == 2 ? static_cast<MultiplierTerm *>(new MultiplierKernels<2>(table)) :
                            new MultiplierKernels<3>(table);
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal
{
  HWY_EXPORT(new_multiplier_term);

  std::shared_ptr<MultiplierTerm>
  MultiplierTerm::make(const BondTable &table)
  {
    return std::shared_ptr<MultiplierTerm>(HWY_DYNAMIC_DISPATCH(new_multiplier_term)(table));
  }
} // namespace perideal::internal
#endif
