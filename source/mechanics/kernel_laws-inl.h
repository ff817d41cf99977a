// The bond laws in SIMD. See kernel_rows-inl.h for the guard.
#if defined(PERIDEAL_KERNEL_LAWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PERIDEAL_KERNEL_LAWS_INL_H
#undef PERIDEAL_KERNEL_LAWS_INL_H
#else
#define PERIDEAL_KERNEL_LAWS_INL_H
#endif

#include <hwy/contrib/math/math-inl.h>

#include "mechanics/kernel_rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::kernels::HWY_NAMESPACE
{
  /// A shape G as ratios that are all 1 at rest: 2 G / rho^2, G' / rho and G''.
  struct Ratios
  {
    V energy, secant, tangent;
  };

  HWY_INLINE Ratios
  exponential(const V square)
  {
    const V one = all(1), x = all(0.5) * square;
    V       energy, secant;
    if (HWY_LIKELY(hn::AllTrue(Tag(), x < all(0.125))))
      {
        // Away from cracks, the series of (1 - exp(-x)) / x is exact to rounding, and divides
        // nothing.
        const V x2 = x * x, x4 = x2 * x2;
        const V low  = hn::MulAdd(x2,
                                 hn::NegMulAdd(x, all(1. / 24), all(1. / 6)),
                                 hn::NegMulAdd(x, all(1. / 2), one));
        const V high = hn::MulAdd(x2,
                                  hn::NegMulAdd(x, all(1. / 40320), all(1. / 5040)),
                                  hn::NegMulAdd(x, all(1. / 720), all(1. / 120)));
        energy =
          hn::MulAdd(x4,
                     hn::MulAdd(x4, hn::NegMulAdd(x, all(1. / 3628800), all(1. / 362880)), high),
                     low);
        secant = hn::NegMulAdd(x, energy, one);
      }
    else
      {
        const V positive = hn::Max(x, all(1e-100));
        const V lost     = hn::Neg(hn::Expm1(Tag(), hn::Neg(hn::Min(positive, all(100)))));
        energy           = lost / positive;
        secant           = one - lost;
      }
    return {energy, secant, hn::NegMulAdd(square, secant, secant)};
  }

  HWY_INLINE Ratios
  polynomial(const V square)
  {
    const V one = all(1), unbounded = all(1. / 7) * square, y = hn::Min(unbounded, one),
            rest = one - y;
    V energy     = hn::MulAdd(y, hn::MulAdd(y, hn::NegMulAdd(y, all(0.25), one), all(-1.5)), one);
    if (!hn::AllTrue(Tag(), y < one))
      energy = energy / hn::Max(unbounded, one);
    return {energy, rest * rest * rest, rest * rest * (one - all(7) * y)};
  }

  /// The strain that softens a bond: none under elastic compression.
  HWY_INLINE V
  softening_strain(const SpringLaw &law, const V rho)
  {
    return law.elastic_compression ? hn::Max(rho, all(0)) : hn::Abs(rho);
  }

  HWY_INLINE Ratios
  material_law(const SpringLaw &law, const V signed_rho)
  {
    const V rho = softening_strain(law, signed_rho);
    Ratios  ratios =
      law.kind == SpringLaw::Kind::exponential ? exponential(rho * rho) : polynomial(rho * rho);
    if (const auto held = rho > all(1); law.hold && !hn::AllFalse(Tag(), held))
      {
        const V inverse = all(1) / hn::Max(rho, all(1));
        const V energy  = hn::MulAdd(all(law.at_peak.force), rho - all(1), all(law.at_peak.energy));
        ratios.energy   = hn::IfThenElse(held, all(2) * energy * inverse * inverse, ratios.energy);
        ratios.secant   = hn::IfThenElse(held, all(law.at_peak.force) * inverse, ratios.secant);
        ratios.tangent  = hn::IfThenZeroElse(held, ratios.tangent);
      }
    return ratios;
  }
} // namespace perideal::internal::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
