// The kernels for all but a plain Medium. See that class for the model, and its scalar form.
#include <perideal/mechanics/kernels.h>

#include "mechanics/kernel_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mechanics/medium_kernels.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

#include "mechanics/kernel_elements-inl.h"
#include "mechanics/kernel_laws-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::kernels::HWY_NAMESPACE
{
  /// The arrays of a medium; null for those that it lacks.
  struct Arrays
  {
    explicit Arrays(const Network &network)
      : Arrays(network, *network.medium)
    {
    }

    Arrays(const Network &network, const Medium &medium)
      : law(network.law)
      , plateau(medium.cohesion.plateau)
      , coefficients(medium.table.coefficients.data())
      , eigenstrain(medium.has_eigenstrain() ? medium.eigenstrain[0] : nullptr)
      , swellings(medium.dilates ? network.swellings[0] : nullptr)
      , stiffnesses(or_null(medium.stiffnesses))
      , sensitivities(or_null(medium.sensitivities))
      , spans(or_null(medium.spans))
      , skews(medium.skews.data())
      , reached{medium.table.reached[0].data(), medium.table.reached[1].data()}
    {
    }

    static const float *
    or_null(const AlignedVector<float> &array)
    {
      return array.empty() ? nullptr : array.data();
    }

    const SpringLaw &law;
    double           plateau;
    const double    *coefficients, *eigenstrain, *swellings;
    const float     *stiffnesses, *sensitivities, *spans, *skews, *reached[2];
  };

  /// The bonds at a cursor; see Medium::Spring.
  struct Springs
  {
    template <typename R>
    HWY_INLINE
    Springs(const Network &network, const Arrays &arrays, const R &rows, const Input<R::m> &u)
      : entry(rows.entry)
      , coefficient(load(arrays.coefficients + entry))
      , stiffness(hn::Abs(coefficient) * all(arrays.law.stiffness))
      , factor(hn::IfThenZeroElse(coefficient == all(0), rows.strain_factor(network)))
      , square(rows.square())
      , opening(rows.opening(u))
    {
      if (arrays.stiffnesses != nullptr)
        {
          stiffness = stiffness * load(arrays.stiffnesses + entry);
          factor    = factor * load(arrays.sensitivities + entry);
        }
      if (arrays.eigenstrain != nullptr)
        opening =
          hn::NegMulAdd(all(0.5) * square,
                        load(arrays.eigenstrain + rows.point) + rows.far(arrays.eigenstrain),
                        opening);
      factor = hn::IfThenElse(factor < all(0), hn::CopySign(factor, opening), factor);
    }

    HWY_INLINE V
    arm(const Arrays &arrays, const int side) const
    {
      return hn::MulAdd(side == 0 ? square : hn::Neg(square), load(arrays.skews + entry), square);
    }

    /// Of one half, which has this opening. They are zero where it does not act.
    HWY_INLINE Ratios
    ratios(const Arrays &arrays, const int side, const V half_opening) const
    {
      const V    rho    = factor * half_opening;
      const auto intact = coefficient > all(0);
      if (arrays.spans == nullptr)
        return only(intact, material_law(arrays.law, hn::IfThenElseZero(intact, rho)));

      const V    span = load(arrays.spans + entry), reached = load(arrays.reached[side] + entry);
      const auto smooth = hn::And(intact, span == all(0));
      Ratios     result = cohesive_law(arrays.plateau, rho, span, reached);
      if (!hn::AllFalse(Tag(), smooth))
        result = choose(smooth, material_law(arrays.law, hn::IfThenElseZero(smooth, rho)), result);
      return only(hn::Or(intact, reached > all(0)), result);
    }

    /// Of the near half: its rho if it is linear up to 1, else 1.
    HWY_INLINE V
    linear_strain(const Arrays &arrays, const V half_opening) const
    {
      const auto smooth = hn::And(coefficient > all(0), load(arrays.spans + entry) == all(0));
      return hn::IfThenElse(hn::Or(smooth, load(arrays.reached[0] + entry) > all(0)),
                            all(1),
                            factor * half_opening);
    }

    std::size_t entry;
    V           coefficient, stiffness, factor, square, opening;
  };

  /// The slope of a point's equation for its swelling, from that of its bonds. Like the bulk it
  /// never changes sign.
  HWY_INLINE V
  swelling_slope(const V bulk, const V bonds)
  {
    const V least = all(0.01) * bulk;
    return hn::IfThenElse(bulk > all(0),
                          hn::Max(bulk + bonds, least),
                          hn::Min(bulk + bonds, least));
  }

  /// Newton's method within a bracket, from the last swellings. Counts where it fails.
  struct Swell
  {
    static constexpr bool takes_maximum = false;
    Network              &network;
    const Arrays          arrays;
    const Field          &field;

    template <typename R>
    HWY_INLINE V
    operator()(const R first) const
    {
      const Input<R::m> u(field, first.point);
      const V           bulk = load(network.medium->bulk[0] + first.point);
      V p = load(network.swellings[0] + first.point), low = all(-1e300), high = all(1e300);
      V n_failed = all(1);
      for (int iteration = 0; iteration < network.medium->max_swelling_iterations; ++iteration)
        {
          V force = all(0), slope = all(0), reach = all(0), furthest = all(0);
          for (R rows = first; rows.valid(); rows.next())
            {
              const Springs springs(network, arrays, rows, u);
              const V       arm   = springs.arm(arrays, 0),
                      opening     = hn::NegMulAdd(arm, p, springs.opening);
              const Ratios ratios = springs.ratios(arrays, 0, opening);
              const V      lever  = springs.stiffness * arm;
              force               = hn::MulAdd(lever * ratios.secant, opening, force);
              slope               = hn::MulAdd(lever * ratios.tangent, arm, slope);
              reach               = hn::Max(reach, hn::Abs(springs.factor * arm));
              if (arrays.spans != nullptr)
                furthest = hn::Max(furthest, springs.linear_strain(arrays, opening));
            }
          const V step =
            hn::NegMulAdd(bulk, p, all(0.5) * force) / swelling_slope(bulk, all(0.5) * slope);
          // A step is exact while bonds are linear, and on a potential its error is its square.
          const V    change = hn::Abs(step) * reach;
          const auto done   = arrays.spans == nullptr ?
                                change < all(2e-5) :
                                hn::Or(change < all(1e-8), furthest + change < all(1));
          low               = hn::IfThenElse(step > all(0), p, low);
          high              = hn::IfThenElse(step < all(0), p, high);
          p                 = p + step;
          n_failed          = hn::IfThenZeroElse(done, all(1));
          if (hn::AllTrue(Tag(), done))
            break;
          p = hn::IfThenElse(hn::Or(done, hn::And(p > low, p < high)), p, all(0.5) * (low + high));
        }
      store(p, network.swellings[0] + first.point);
      return n_failed;
    }
  };

  /// Adds the elements' gradient to @p sum, and returns their energy.
  template <int dim>
  HWY_INLINE V
  evaluate_elements(const Network     &network,
                    const unsigned int point,
                    const Input<dim>  &u,
                    V *const           sum)
  {
    // A pair of points has -du . K du / 2, and u_i . K du for the skew part of its block.
    V twice_energy = all(0);
    for_each_column<dim>(network, point, [&](const auto &column) PERIDEAL_INLINE_LAMBDA {
      V change[dim], energy = all(0);
      PERIDEAL_UNROLL
      for (int b = 0; b < dim; ++b)
        change[b] = column.far(u.arrays[b]) - u.own[b];
      PERIDEAL_UNROLL
      for (int a = 0; a < dim; ++a)
        {
          V row = all(0);
          PERIDEAL_UNROLL
          for (int b = 0; b < dim; ++b)
            {
              row = hn::MulAdd(column.block(a, b), change[b], row);
              if (b < a)
                energy = hn::MulAdd(column.block(a, b) - column.block(b, a),
                                    u.own[a] * change[b] - u.own[b] * change[a],
                                    energy);
            }
          sum[a] = sum[a] + row;
          energy = hn::NegMulAdd(change[a], row, energy);
        }
      twice_energy = hn::MulAdd(energy,
                                network.in_patch ? column.far(network.share[0]) : all(0.5),
                                twice_energy);
    });
    V energy = all(0.5) * twice_energy;
    if (const Field &load_of = network.medium->eigenstrain_load; load_of.n_components() > 0)
      {
        energy = energy + load(load_of[dim] + point);
        for (int d = 0; d < dim; ++d)
          {
            sum[d] = sum[d] - load(load_of[d] + point);
            energy = hn::NegMulAdd(load(load_of[d] + point), u.own[d], energy);
          }
      }
    return energy;
  }

  template <int n_sides>
  struct EvaluateMedium
  {
    static constexpr bool takes_maximum = false;
    Network              &network;
    const Arrays          arrays;
    const Field          &field;
    double                blend;
    Field                &gradient;
    Field                *point_energies;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const Input<R::m> u(field, rows.point);
      const V           per_unit = all(1 / network.tangent_unit),
              p                  = n_sides == 2 ? load(arrays.swellings + rows.point) : all(0);
      V sum[R::m], twice_energy = all(0), slope = all(0);
      std::fill_n(sum, R::m, all(0));
      for (; rows.valid(); rows.next())
        {
          rows.prefetch(arrays.coefficients);
          rows.prefetch(network.table.scales.data());
          const Springs springs(network, arrays, rows, u);
          const V       k     = springs.stiffness * all(1. / n_sides);
          V             force = all(0), energy = all(0), tangent = all(0);
          PERIDEAL_UNROLL
          for (int side = 0; side < n_sides; ++side)
            {
              V opening = springs.opening, arm = all(0);
              if constexpr (n_sides == 2)
                {
                  arm     = springs.arm(arrays, side);
                  opening = hn::NegMulAdd(arm, side == 0 ? p : rows.far(arrays.swellings), opening);
                }
              const Ratios ratios = springs.ratios(arrays, side, opening);
              const V      linear = k * opening,
                      own =
                        k * hn::MulAdd(all(blend), ratios.secant - ratios.tangent, ratios.tangent);
              force   = hn::MulAdd(linear, ratios.secant, force);
              energy  = hn::MulAdd(linear * opening, ratios.energy, energy);
              tangent = tangent + own;
              if constexpr (n_sides == 2)
                {
                  store(own * arm * per_unit, network.levers[side].data() + rows.entry);
                  if (side == 0)
                    slope = hn::MulAdd(own * arm, arm, slope);
                }
            }
          store(tangent * per_unit, network.tangents.data() + rows.entry);
          twice_energy = hn::MulAdd(energy,
                                    network.in_patch ? rows.far(network.share[0]) : all(0.5),
                                    twice_energy);
          PERIDEAL_UNROLL
          for (int c = 0; c < R::m; ++c)
            sum[c] = hn::NegMulAdd(force, rows.t[c], sum[c]);
        }
      if constexpr (n_sides == 2)
        {
          const V bulk = load(network.medium->bulk[0] + rows.point);
          twice_energy = hn::MulAdd(bulk * p, p, twice_energy);
          store(all(network.tangent_unit) / swelling_slope(bulk, slope),
                network.swelling_compliance[0] + rows.point);
        }
      if (point_energies != nullptr)
        store(all(0.5) * twice_energy, (*point_energies)[0] + rows.point);
      const V of_elements = evaluate_elements(network, rows.point, u, sum);
      for (int c = 0; c < R::m; ++c)
        store(sum[c], gradient[c] + rows.point);
      return hn::MulAdd(all(0.5), twice_energy, of_elements);
    }
  };

  struct AddSwellingForces
  {
    static constexpr bool takes_maximum = false;
    const Network        &network;
    const Field          &v;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const Input<1>     p(network.swelling_change, rows.point);
      const float *const near = network.levers[0].data(), *const far = network.levers[1].data();
      V sum[R::m], curvature                                         = all(0);
      std::fill_n(sum, R::m, all(0));
      for (; rows.valid_roughly(); rows.next())
        {
          rows.prefetch(near);
          rows.prefetch(far);
          const V force = hn::MulAdd(load(near + rows.entry),
                                     p.own[0],
                                     load(far + rows.entry) * rows.far(p.arrays[0]));
          PERIDEAL_UNROLL
          for (int c = 0; c < R::m; ++c)
            sum[c] = hn::MulAdd(force, rows.t[c], sum[c]);
        }
      for (int c = 0; c < R::m; ++c)
        {
          const V masked = sum[c] * all(network.tangent_unit) * load(network.free[c] + rows.point);
          store(load(out[c] + rows.point) + masked, out[c] + rows.point);
          curvature = hn::MulAdd(masked, load(v[c] + rows.point), curvature);
        }
      return curvature;
    }
  };

  struct LargestMediumStrains
  {
    static constexpr bool takes_maximum = true;
    const Network        &network;
    const Arrays          arrays;
    const Field          &field;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const Input<R::m> u(field, rows.point);
      V                 largest = all(0);
      for (; rows.valid(); rows.next())
        {
          const Springs springs(network, arrays, rows, u);
          const V       factor = hn::IfThenElseZero(springs.coefficient > all(0), springs.factor);
          for (int side = 0; side < (arrays.swellings != nullptr ? 2 : 1); ++side)
            {
              V opening = springs.opening;
              if (arrays.swellings != nullptr)
                opening = hn::NegMulAdd(springs.arm(arrays, side),
                                        side == 0 ? load(arrays.swellings + rows.point) :
                                                    rows.far(arrays.swellings),
                                        opening);
              largest = hn::Max(largest, softening_strain(arrays.law, factor * opening));
            }
        }
      store(largest, out[0] + rows.point);
      return largest;
    }
  };

  struct MediumStepLength
  {
    static constexpr bool takes_maximum = true;
    const Network        &network;
    const Arrays          arrays;
    const Field          &field, &step_field, *eigenstrain_step;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const Input<R::m> u(field, rows.point), step(step_field, rows.point);
      V                 longest = all(0);
      for (; rows.valid_roughly(); rows.next())
        {
          V opening = rows.opening(step), cutoff = all(arrays.law.cutoff), peak = all(1);
          if (eigenstrain_step == nullptr && arrays.sensitivities != nullptr &&
              hn::AllTrue(Tag(),
                          hn::Or(hn::Abs(opening * rows.strain_factor(network)) *
                                     load(arrays.sensitivities + rows.entry) <=
                                   longest,
                                 load(arrays.coefficients + rows.entry) <= all(0))))
            continue;
          const Springs springs(network, arrays, rows, u);
          const V       factor = hn::IfThenElseZero(springs.coefficient > all(0), springs.factor);
          if (eigenstrain_step != nullptr)
            opening = hn::NegMulAdd(all(0.5) * springs.square,
                                    load((*eigenstrain_step)[0] + rows.point) +
                                      rows.far((*eigenstrain_step)[0]),
                                    opening);
          if (arrays.spans != nullptr)
            {
              const V span = load(arrays.spans + rows.entry);
              cutoff       = hn::IfThenElse(span > all(0), span + peak, cutoff);
              peak         = hn::Max(peak, load(arrays.reached[0] + rows.entry));
            }
          const V per_peak = factor / peak;
          longest          = hn::Max(longest,
                            step_share(arrays.law,
                                       false,
                                       per_peak * springs.opening,
                                       per_peak * opening,
                                       cutoff / peak));
        }
      return longest;
    }
  };

  struct ElementStretches
  {
    static constexpr bool takes_maximum = true;
    const Network        &network;
    const Field          &field, *eigenstrain, &reliefs;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const Input<R::m> u(field, rows.point), x(network.table.positions, rows.point);
      V                 largest = all(-1e300), least = all(1e300), sum = all(0), count = all(0);
      for_each_column<R::m>(network, rows.point, [&](const auto &column) PERIDEAL_INLINE_LAMBDA {
        V opening = all(0), square = all(1e-300), size = all(0);
        for (int d = 0; d < R::m; ++d)
          {
            const V xi = column.far(x.arrays[d]) - x.own[d];
            opening    = hn::MulAdd(xi, column.far(u.arrays[d]) - u.own[d], opening);
            square     = hn::MulAdd(xi, xi, square);
            size       = size + hn::Abs(column.block(d, d));
          }
        const auto there   = size > all(0);
        const V    stretch = hn::IfThenElseZero(there, opening / square);
        largest            = hn::IfThenElse(there, hn::Max(largest, stretch), largest);
        least              = hn::IfThenElse(there, hn::Min(least, stretch), least);
        sum                = sum + stretch;
        count              = count + hn::IfThenElseZero(there, all(1));
      });
      const V free = eigenstrain != nullptr ? load((*eigenstrain)[0] + rows.point) : all(0);
      const V spared =
        hn::MulAdd(load(reliefs[0] + rows.point), sum / hn::Max(count, all(1)) - free, free);
      const V result = hn::IfThenElseZero(count > all(0),
                                          hn::Max(softening_strain(network.law, largest - spared),
                                                  softening_strain(network.law, least - spared)));
      store(result, out[0] + rows.point);
      return result;
    }
  };

  double
  do_swell(Network &network, const Chunk &chunk, const Field &u)
  {
    return run_on_displacement(chunk, Swell{network, Arrays(network), u});
  }

  double
  do_evaluate_medium(Network     &network,
                     const Chunk &chunk,
                     const Field &u,
                     const double blend,
                     Field       &gradient,
                     Field *const energies)
  {
    return network.medium->dilates ?
             run_on_displacement(
               chunk, EvaluateMedium<2>{network, Arrays(network), u, blend, gradient, energies}) :
             run_on_displacement(
               chunk, EvaluateMedium<1>{network, Arrays(network), u, blend, gradient, energies});
  }

  double
  do_add_swelling_forces(const Network &network, const Chunk &chunk, const Field &v, Field &out)
  {
    return run_on_displacement(chunk, AddSwellingForces{network, v, out});
  }

  double
  do_largest_medium_strains(const Network &network,
                            const Chunk   &chunk,
                            const Field   &u,
                            Field         &strains)
  {
    return run_on_displacement(chunk, LargestMediumStrains{network, Arrays(network), u, strains});
  }

  double
  do_medium_step_length(const Network     &network,
                        const Chunk       &chunk,
                        const Field       &u,
                        const Field       &step,
                        const Field *const eigenstrain_step)
  {
    return run_on_displacement(
      chunk, MediumStepLength{network, Arrays(network), u, step, eigenstrain_step});
  }

  void
  do_element_stretches(const Network     &network,
                       const Chunk       &chunk,
                       const Field       &u,
                       const Field *const eigenstrain,
                       const Field       &reliefs,
                       Field             &out)
  {
    run_on_displacement(chunk, ElementStretches{network, u, eigenstrain, reliefs, out});
  }
} // namespace perideal::internal::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal::kernels
{
  HWY_EXPORT(do_swell);
  HWY_EXPORT(do_evaluate_medium);

  HWY_EXPORT(do_add_swelling_forces);
  HWY_EXPORT(do_largest_medium_strains);
  HWY_EXPORT(do_medium_step_length);
  HWY_EXPORT(do_element_stretches);

  double
  swell(Network &network, const Chunk &chunk, const Field &u)
  {
    return HWY_DYNAMIC_DISPATCH(do_swell)(network, chunk, u);
  }

  double
  evaluate_medium(Network     &network,
                  const Chunk &chunk,
                  const Field &u,
                  const double blend,
                  Field       &gradient,
                  Field *const point_energies)
  {
    return HWY_DYNAMIC_DISPATCH(
      do_evaluate_medium)(network, chunk, u, blend, gradient, point_energies);
  }

  double
  add_swelling_forces(const Network &network, const Chunk &chunk, const Field &v, Field &out)
  {
    return HWY_DYNAMIC_DISPATCH(do_add_swelling_forces)(network, chunk, v, out);
  }

  double
  largest_medium_strains(const Network &network, const Chunk &chunk, const Field &u, Field &strains)
  {
    return HWY_DYNAMIC_DISPATCH(do_largest_medium_strains)(network, chunk, u, strains);
  }

  double
  medium_step_length(const Network     &network,
                     const Chunk       &chunk,
                     const Field       &u,
                     const Field       &step,
                     const Field *const eigenstrain_step)
  {
    return HWY_DYNAMIC_DISPATCH(do_medium_step_length)(network, chunk, u, step, eigenstrain_step);
  }

  void
  element_stretches(const Network     &network,
                    const Chunk       &chunk,
                    const Field       &u,
                    const Field *const eigenstrain,
                    const Field       &reliefs,
                    Field             &out)
  {
    HWY_DYNAMIC_DISPATCH(do_element_stretches)(network, chunk, u, eigenstrain, reliefs, out);
  }
} // namespace perideal::internal::kernels
#endif
