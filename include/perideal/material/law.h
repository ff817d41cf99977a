#pragma once

#include <perideal/material/potential.h>

/// @cond INTERNAL
// What the templates of cohesive_law.h need: how the formula of a law reaches the kernels.
namespace perideal::internal
{
  /// An energy G(rho) as 2 G / rho^2, G' / rho and G''. All are 1 at rest, so the kernels need not
  /// divide, and a bond whose rho is scaled to nothing stays linear.
  struct Ratios
  {
    double energy, secant, tangent;
  };

  /// Bonds whose law is evaluated in one call. They fit into the first cache level.
  struct Batch
  {
    static constexpr unsigned int capacity = 256;
    /// Padded, or all arrays would compete for the same sets of the cache.
    using Array = double[capacity + 8];

    /// A law without a memory reads only the first.
    alignas(64) Array stretch, max_stretch, breaking_stretch, plateau;
    /// The Ratios.
    alignas(64) Array energy, secant, tangent;
    unsigned int size;

    void
    set(const std::size_t k, const Ratios &ratios)
    {
      energy[k]  = ratios.energy;
      secant[k]  = ratios.secant;
      tangent[k] = ratios.tangent;
    }
  };

  enum class InstructionSet
  {
    baseline,
    avx2,
    avx512
  };

  /// The energy G of a bond, as a function of its stretch rho over that at its peak force.
  class Law
  {
  public:
    struct Properties
    {
      /// Whether G depends on the largest rho so far. If so, the law is linear up to rho = 1.
      bool has_memory;
      bool softens_in_compression;
      /// Whether the force stays at its peak until the bond breaks, so that no solve has a barrier.
      bool is_convex;
      /// The rho up to which it is so nearly linear that finite elements can stand in for bonds.
      double linear_range;
    };

    explicit Law(const Properties &properties)
      : properties(properties)
    {
    }

    virtual ~Law() = default;

    /// G, G' and G''. The standard cohesive law drops to the share @p plateau of its peak force.
    Response
    operator()(const double rho,
               const double max_stretch = 0,
               const double breaking    = 0,
               const double plateau     = 1) const
    {
      const Ratios ratios = ratios_at(rho, max_stretch, breaking, plateau);
      return {rho * rho / 2 * ratios.energy, rho * ratios.secant, ratios.tangent};
    }

    virtual Ratios
    ratios_at(double rho, double max_stretch, double breaking, double plateau) const = 0;

    virtual void
    evaluate(Batch &batch, InstructionSet instructions) const = 0;

    /// The rho at which a bond breaks that is to spend the G of @p toughness.
    virtual double
    breaking_stretch(double toughness) const = 0;

    const Properties properties;
  };

  /// Makes a Law of a formula in plain doubles. Its loop over a batch is compiled once for each
  /// instruction set, and the compiler turns it into SIMD.
  template <typename Formula>
  class LawOf final : public Law
  {
  public:
    LawOf(const Formula &formula, const Properties &properties)
      : Law(properties)
      , formula(formula)
    {
    }

    Ratios
    ratios_at(const double rho,
              const double max_stretch,
              const double breaking,
              const double plateau) const override
    {
      return formula(rho, max_stretch, breaking, plateau);
    }

    void
    evaluate(Batch &batch, [[maybe_unused]] const InstructionSet instructions) const override
    {
#ifdef __x86_64__
      if (instructions == InstructionSet::avx512)
        return loop_avx512(formula, batch);
      if (instructions == InstructionSet::avx2)
        return loop_avx2(formula, batch);
#endif
      loop(formula, batch);
    }

    double
    breaking_stretch(const double toughness) const override
    {
      return formula.breaking_stretch(toughness);
    }

  private:
    /// The formula is a copy, so the compiler knows that no store changes it.
    [[gnu::flatten]] static void
    loop(const Formula formula, Batch &batch) // NOLINT(performance-unnecessary-value-param)
    {
      for (std::size_t k = 0, end = batch.size; k < end; ++k)
        batch.set(k,
                  formula(batch.stretch[k],
                          batch.max_stretch[k],
                          batch.breaking_stretch[k],
                          batch.plateau[k]));
    }

#ifdef __x86_64__
    [[gnu::target("avx2,fma"), gnu::flatten]] static void
    loop_avx2(const Formula &formula, Batch &batch)
    {
      loop(formula, batch);
    }

    [[gnu::target("avx512f,avx512dq,avx512vl,fma"), gnu::flatten]] static void
    loop_avx512(const Formula &formula, Batch &batch)
    {
      loop(formula, batch);
    }
#endif

    const Formula formula;
  };
} // namespace perideal::internal
/// @endcond
