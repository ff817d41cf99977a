// How a kernel gets the bonds' responses from their laws. See rows-inl.h for the guard.
#if defined(PERIDEAL_BOND_RESPONSES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PERIDEAL_BOND_RESPONSES_INL_H
#undef PERIDEAL_BOND_RESPONSES_INL_H
#else
#define PERIDEAL_BOND_RESPONSES_INL_H
#endif

#include "mechanics/bond_materials.h"
#include "mechanics/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  /// BondValues, for a loop.
  struct Values
  {
    Values(const BondValues &values)
      : array(values.array())
      , common(array == nullptr ? values[0] : 0)
    {
    }

    HWY_INLINE V
    operator[](const std::size_t entry) const
    {
      return array != nullptr ? load(array + entry) : all(common);
    }

    const float *array;
    double       common;
  };

  /// The SIMD form of BondMaterials::spring(), for a body with the given number of halves to a
  /// bond.
  template <int n_halves>
  struct BondArrays
  {
    BondArrays(const BondMaterials &materials, const Field *const strain, const Field &dilatation)
      : materials(materials)
      , coefficients(materials.table.coefficients.data())
      , scales(materials.table.scales.data())
      , eigenstrain(strain != nullptr ? (*strain)[0] : nullptr)
      , dilatation(n_halves == 2 ? dilatation[0] : nullptr)
      , stiffnesses(materials.stiffnesses)
      , sensitivities(materials.sensitivities)
      , breaking_stretches(materials.breaking_stretches)
      , plateaus(materials.plateaus)
      , corrections(n_halves == 2 ? materials.dilatation.value().correction->values :
                                    materials.law_indices)
      , max_stretch{materials.table.max_stretch[0], materials.table.max_stretch[1]}
      , compression(materials.softens_in_compression() ? -1 : 0)
    {
    }

    /// The opening of a field, less that of an eigenstrain if there is one.
    template <typename R>
    HWY_INLINE static V
    opening(const R &rows, const Input<R::m> &u, const double *const strain)
    {
      const V whole = rows.opening(u);
      return strain == nullptr ? whole :
                                 hn::NegMulAdd(all(0.5) * rows.square(),
                                               load(strain + rows.point) + rows.far(strain),
                                               whole);
    }

    HWY_INLINE V
    factor(const std::size_t entry, const V opening) const
    {
      const V signed_factor = load(scales + entry) * sensitivities[entry];
      return hn::IfThenElse(signed_factor < all(0),
                            hn::CopySign(signed_factor, opening),
                            signed_factor);
    }

    template <typename R>
    HWY_INLINE V
    arm(const R &rows, const int half) const
    {
      const V square = rows.square();
      return hn::MulAdd(half == 0 ? square : hn::Neg(square), corrections[rows.entry], square);
    }

    /// That of one half, from that of the bond.
    template <typename R>
    HWY_INLINE V
    half_opening(const R &rows, const int half, const V opening) const
    {
      if constexpr (n_halves == 1)
        return opening;
      else
        return hn::NegMulAdd(arm(rows, half),
                             half == 0 ? load(dilatation + rows.point) : rows.far(dilatation),
                             opening);
    }

    HWY_INLINE auto
    is_intact(const std::size_t entry) const
    {
      return load(coefficients + entry) > all(0);
    }

    /// The rho that softens a bond: none under elastic compression.
    HWY_INLINE V
    softening(const V rho) const
    {
      return hn::Max(rho, all(compression) * rho);
    }

    const BondMaterials &materials;
    const double        *coefficients, *scales, *eigenstrain, *dilatation;
    Values stiffnesses, sensitivities, breaking_stretches, plateaus, corrections, max_stretch[2];
    double compression;
  };

  /// One bond of each of a few points, and the first @p n of its halves.
  template <int dim, int n>
  struct Springs
  {
    std::size_t entry;
    /// The stiffness is zero where a bond is broken. `share` is as in Evaluation.
    V t[dim], stiffness, factor, share, opening[n], arm[n];
  };

  /// The Ratios of one half.
  struct HalfRatios
  {
    V energy, secant, tangent;
  };

  /// For each point, the largest rho that can soften one of its intact bonds; and the larger of
  /// that and of what they remember.
  struct Stretches
  {
    V now, ever;
  };

  HWY_INLINE HalfRatios
  sum_series(const Series &series, const V square)
  {
    const Ratios &last = series.coefficients[Series::degree];
    HalfRatios    sum{all(last.energy), all(last.secant), all(last.tangent)};
    PERIDEAL_UNROLL
    for (int k = Series::degree - 1; k >= 0; --k)
      sum = {hn::MulAdd(sum.energy, square, all(series.coefficients[k].energy)),
             hn::MulAdd(sum.secant, square, all(series.coefficients[k].secant)),
             hn::MulAdd(sum.tangent, square, all(series.coefficients[k].tangent))};
    return sum;
  }

  /**
   * Calls visit(Springs, the HalfRatios of @p n halves) for the bonds of some rows. Those near rest
   * follow a Series. The laws are not known here, so the others are collected in batches, and each
   * law has one call for a batch.
   */
  template <int n, int n_halves, typename R, typename Visitor>
  HWY_INLINE Stretches
  for_each_response(const BondArrays<n_halves> &arrays,
                    R                           rows,
                    const Input<R::m>          &u,
                    const Field *const          shares,
                    const Visitor              &visit)
  {
    constexpr InstructionSet instructions = HWY_TARGET <= HWY_AVX3 ? InstructionSet::avx512 :
                                            HWY_TARGET == HWY_AVX2 ? InstructionSet::avx2 :
                                                                     InstructionSet::baseline;
    constexpr unsigned int   capacity     = std::min(Batch::capacity / (n * n_lanes), 32U);
    const BondMaterials     &materials    = arrays.materials;
    const bool has_memory = materials.has_memory, is_mixed = materials.laws.size() > 1,
               is_linear           = materials.potential < 0;
    const double *const      share = shares != nullptr ? (*shares)[0] : nullptr;
    const V                  range = all(materials.series.range);
    Springs<R::m, n>         waiting[capacity];
    Batch                    batch;
    alignas(64) Batch::Array law_indices;
    Stretches                largest{all(0), all(0)};
    while (rows.valid())
      {
        unsigned int n_waiting = 0;
        do
          {
            rows.prefetch(arrays.coefficients);
            rows.prefetch(arrays.scales);
            const std::size_t entry       = rows.entry;
            const V           coefficient = load(arrays.coefficients + entry),
                    opening               = arrays.opening(rows, u, arrays.eigenstrain);
            const auto       acts         = coefficient > all(0);
            Springs<R::m, n> bond;
            bond.entry     = entry;
            bond.stiffness = hn::IfThenElseZero(acts, coefficient * arrays.stiffnesses[entry]);
            bond.factor    = hn::IfThenElseZero(acts, arrays.factor(entry, opening));
            bond.share     = share != nullptr ? rows.far(share) : all(0.5);
            PERIDEAL_UNROLL
            for (int c = 0; c < R::m; ++c)
              bond.t[c] = rows.t[c];
            V rho[n], furthest;
            PERIDEAL_UNROLL
            for (int half = 0; half < n; ++half)
              {
                bond.arm[half]     = n_halves == 2 ? arrays.arm(rows, half) : all(0);
                bond.opening[half] = arrays.half_opening(rows, half, opening);
                rho[half]          = arrays.softening(bond.factor * bond.opening[half]);
                furthest           = half == 0 ? rho[0] : hn::Max(furthest, rho[half]);
              }
            largest.now = hn::Max(largest.now, furthest);
            if (has_memory)
              {
                for (int half = 0; half < n; ++half)
                  furthest =
                    hn::Max(furthest, hn::IfThenElseZero(acts, arrays.max_stretch[half][entry]));
                largest.ever = hn::Max(largest.ever, furthest);
              }
            rows.next();

            if (HWY_LIKELY(hn::AllTrue(Tag(), furthest <= range)))
              {
                HalfRatios ratios[n];
                PERIDEAL_UNROLL
                for (int half = 0; half < n; ++half)
                  {
                    if (is_mixed)
                      rho[half] = hn::IfThenElseZero(Values(materials.law_indices)[entry] ==
                                                       all(materials.potential),
                                                     rho[half]);
                    ratios[half] = is_linear ? HalfRatios{all(1), all(1), all(1)} :
                                               sum_series(materials.series, rho[half] * rho[half]);
                  }
                visit(bond, ratios);
                continue;
              }
            PERIDEAL_UNROLL
            for (unsigned int half = 0, k = n_waiting * n * n_lanes; half < n; ++half, k += n_lanes)
              {
                store(bond.factor * bond.opening[half], batch.stretch + k);
                store(arrays.max_stretch[half][entry], batch.max_stretch + k);
                store(arrays.breaking_stretches[entry], batch.breaking_stretch + k);
                store(arrays.plateaus[entry], batch.plateau + k);
                if (is_mixed)
                  store(Values(materials.law_indices)[entry], law_indices + k);
              }
            waiting[n_waiting++] = bond;
          }
        while (n_waiting < capacity && rows.valid());

        batch.size = n_waiting * n * n_lanes;
        if (n_waiting > 0)
          materials.evaluate(batch, instructions, law_indices);
        for (unsigned int k = 0; k < n_waiting; ++k)
          {
            HalfRatios ratios[n];
            for (unsigned int half = 0, at = k * n * n_lanes; half < n; ++half, at += n_lanes)
              ratios[half] = {load(batch.energy + at),
                              load(batch.secant + at),
                              load(batch.tangent + at)};
            visit(waiting[k], ratios);
          }
      }
    return {largest.now, hn::Max(largest.now, largest.ever)};
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
