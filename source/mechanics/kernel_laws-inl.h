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

  /// See SpringLaw::pieces.
  HWY_INLINE Ratios
  tabulated(const SpringLaw &law, const V strain)
  {
    const V rho = hn::Max(strain, all(1e-100)), per_piece = all(law.pieces_per_strain);
    const V place = hn::Min(rho * per_piece, all(SpringLaw::n_pieces)), piece = hn::Floor(place),
            x = place - piece;
    std::int32_t first[n_lanes];
    hn::StoreU(hn::DemoteTo(hn::Rebind<std::int32_t, Tag>(), piece * all(6)),
               hn::Rebind<std::int32_t, Tag>(),
               first);
    // Horner's rule for the value, its derivative, and half of the second.
    V value = all(0), slope = all(0), bend = all(0);
    PERIDEAL_UNROLL
    for (int power = 5; power >= 0; --power)
      {
        bend  = hn::MulAdd(bend, x, slope);
        slope = hn::MulAdd(slope, x, value);
        value = hn::MulAdd(value, x, gather<n_lanes>(law.pieces->data() + power, first));
      }
    const V inverse = all(1) / rho;
    return {all(2) * value * inverse * inverse,
            slope * per_piece * inverse,
            all(2) * bend * per_piece * per_piece};
  }

  template <typename Mask>
  HWY_INLINE Ratios
  choose(const Mask mask, const Ratios &yes, const Ratios &no)
  {
    return {hn::IfThenElse(mask, yes.energy, no.energy),
            hn::IfThenElse(mask, yes.secant, no.secant),
            hn::IfThenElse(mask, yes.tangent, no.tangent)};
  }

  template <typename Mask>
  HWY_INLINE Ratios
  only(const Mask mask, const Ratios &ratios)
  {
    return choose(mask, ratios, {all(0), all(0), all(0)});
  }

  /// See Cohesion.
  HWY_INLINE Ratios
  cohesive_law(const double plateau, const V rho, const V given_span, const V reached)
  {
    const V one = all(1);
    if (HWY_LIKELY(hn::AllTrue(Tag(), hn::Max(rho, reached) <= one)))
      return {one, one, one};

    // Energies are those beyond the limit, formed so that a long span loses no digits.
    const V    span = hn::Max(given_span, one), per_span = one / span;
    const auto envelope = [&](const V strain) PERIDEAL_INLINE_LAMBDA {
      const V x     = hn::Min(strain - one, all(Cohesion::drop)),
              a     = hn::NegMulAdd(x, all(1 / Cohesion::drop), one);
      const V y     = hn::Min(strain - one, span),
              b     = hn::IfThenElseZero(y < span, hn::NegMulAdd(y, per_span, one));
      const V quick = hn::IfThenElseZero(x < all(Cohesion::drop), all(1 - plateau) * a),
              slow  = all(plateau) * b * b * b;
      return Ratios{all((1 - plateau) / 3) * x * hn::MulAdd(a, a + one, one) +
                      all(plateau / 5) * y * hn::MulAdd(b * (b + one), hn::MulAdd(b, b, one), one),
                    hn::MulAdd(quick, a, slow * b),
                    all(-2 / Cohesion::drop) * quick - all(4) * slow * per_span};
    };
    const V furthest = hn::Max(reached, one), top = hn::Max(rho, furthest), inverse = one / top;
    const Ratios then = envelope(furthest), now = envelope(top);
    const V      secant = hn::IfThenElse(rho > all(0), now.secant * inverse, one);
    const V      twice  = hn::MulAdd(then.secant, furthest, all(2) * (now.energy - then.energy));
    return choose(rho > furthest,
                  {twice * inverse * inverse, secant, now.tangent},
                  {secant, secant, secant});
  }

  /**
   * A @p change of rho, over the largest that is safe. A bond may come up to its peak freely, go on
   * the more quickly the further it is past it, and do as it likes once it carries nothing.
   */
  HWY_INLINE V
  step_share(const SpringLaw &law,
             const bool       fits_weights,
             const V          rho,
             const V          change,
             const V          cutoff)
  {
    // A convex law has no barrier to jump, and is only kept from absurd steps.
    const V base    = all(law.hold || fits_weights ? 3. : 1.);
    const V size    = law.elastic_compression || fits_weights ? change : hn::Abs(change);
    const V ahead   = hn::IfThenElse(change < all(0), hn::Neg(rho), rho);
    const V allowed = hn::MulAdd(base * all(0.5), hn::Max(ahead - all(1), all(0)), base) +
                      hn::Max(all(0.5) - ahead, all(0));
    return hn::IfThenElseZero(ahead < cutoff, size / allowed);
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
    const V rho    = softening_strain(law, signed_rho);
    Ratios  ratios = law.kind == SpringLaw::Kind::exponential ? exponential(rho * rho) :
                     law.kind == SpringLaw::Kind::polynomial  ? polynomial(rho * rho) :
                                                                tabulated(law, rho);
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
