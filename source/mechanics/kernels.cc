#include <perideal/mechanics/kernels.h>

#include "mechanics/kernel_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mechanics/kernels.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include <hwy/highway.h>

#include "mechanics/kernel_elements-inl.h"
#include "mechanics/kernel_laws-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::kernels::HWY_NAMESPACE
{
  struct Evaluate
  {
    static constexpr bool takes_maximum = false;
    Network              &network;
    const Field          &field;
    double                blend;
    Field                &gradient;
    Field                *point_energies;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const SpringLaw     law = network.law;
      const Input<R::m>   u(field, rows.point);
      const double *const coefficients = network.table.coefficients.data(), *const share =
                                                                              network.share[0];
      float *const tangents = network.tangents.data();
      const V      per_unit = all(1 / network.tangent_unit);
      V            sum[R::m], twice_energy = all(0);
      std::fill_n(sum, R::m, all(0));
      for (; rows.valid(); rows.next())
        {
          rows.prefetch(coefficients);
          rows.prefetch(network.table.scales.data());
          const V k       = hn::Max(load(coefficients + rows.entry), all(0)) * all(law.stiffness);
          const V opening = rows.opening(u), factor = rows.strain_factor(network);
          V       force, energy;
          if constexpr (R::fits_weights)
            {
              const V rho     = hn::IfThenElseZero(k > all(0), factor * opening);
              V       bounded = hn::Max(rho, all(law.least_exponent));
              if (const Field *const least = network.least_exponents; least != nullptr)
                bounded =
                  hn::Max(bounded, hn::Max(load((*least)[0] + rows.point), rows.far((*least)[0])));
              const V growth = hn::Expm1(Tag(), hn::Min(bounded, all(100))),
                      slope = hn::MulAdd(k, growth, k), below = rho - bounded;
              force  = hn::MulAdd(slope, below, slope);
              energy = hn::MulAdd(all(2) * k, growth, slope * below * (below + all(2))) / factor;
              store(slope * factor * per_unit, tangents + rows.entry);
            }
          else
            {
              const Ratios ratios =
                material_law(law, hn::IfThenElseZero(k > all(0), factor * opening));
              const V linear = k * opening;
              force          = linear * ratios.secant;
              energy         = linear * opening * ratios.energy;
              store(k * per_unit *
                      hn::MulAdd(all(blend), ratios.secant - ratios.tangent, ratios.tangent),
                    tangents + rows.entry);
            }
          twice_energy =
            hn::MulAdd(energy, network.in_patch ? rows.far(share) : all(0.5), twice_energy);
          PERIDEAL_UNROLL
          for (int c = 0; c < R::m; ++c)
            sum[c] = hn::NegMulAdd(force, rows.t[c], sum[c]);
        }
      for (int c = 0; c < R::m; ++c)
        store(sum[c], gradient[c] + rows.point);
      if (point_energies != nullptr)
        store(all(0.5) * twice_energy, (*point_energies)[0] + rows.point);
      return all(0.5) * twice_energy;
    }
  };

  HWY_INLINE V
  load_shift(const Network &network, const unsigned int point)
  {
    return all(network.shift) * load(network.rest_stiffness[0] + point);
  }

  /// sum = the tangent times v. If the medium @p swells, sets the change of the swellings too.
  template <bool swells = false, typename R>
  HWY_INLINE void
  product(const Network &network, R &rows, const Input<R::m> &v, V *const sum)
  {
    const float *const tangents = network.tangents.data();
    // The row of points that the next slices reach first, and what they read of their own.
    for (int c = 0; c < R::m; ++c)
      {
        __builtin_prefetch(v.arrays[c] + rows.last_far_end() + 64);
        __builtin_prefetch(network.free[c] + rows.point + 64);
      }
    __builtin_prefetch(network.rest_stiffness[0] + rows.point + 64);
    PERIDEAL_UNROLL
    for (int c = 0; c < R::m; ++c)
      sum[c] = all(0);
    const float *const levers   = network.levers[0].data();
    V                  pressure = all(0);
    for (; rows.valid_roughly(); rows.next())
      {
        rows.prefetch(tangents);
        const V opening = rows.opening(v), force = load(tangents + rows.entry) * opening;
        if constexpr (swells)
          {
            rows.prefetch(levers);
            pressure = hn::MulAdd(load(levers + rows.entry), opening, pressure);
          }
        PERIDEAL_UNROLL
        for (int c = 0; c < R::m; ++c)
          sum[c] = hn::NegMulAdd(force, rows.t[c], sum[c]);
      }
    PERIDEAL_UNROLL
    for (int c = 0; c < R::m; ++c)
      sum[c] =
        hn::MulAdd(load_shift(network, rows.point), v.own[c], sum[c] * all(network.tangent_unit));
    if constexpr (swells)
      store(pressure * load(network.swelling_compliance[0] + rows.point),
            network.swelling_change[0] + rows.point);
    if constexpr (!R::fits_weights)
      add_element_product(network, rows.point, v, sum);
  }

  template <bool swells>
  struct Multiply
  {
    static constexpr bool takes_maximum = false;
    const Network        &network;
    const Field          &field;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const Input<R::m> v(field, rows.point);
      V                 sum[R::m], curvature = all(0);
      product<swells>(network, rows, v, sum);
      PERIDEAL_UNROLL
      for (int c = 0; c < R::m; ++c)
        {
          const V masked = sum[c] * load(network.free[c] + rows.point);
          __builtin_prefetch(out[c] + rows.point + 64, 1);
          store(masked, out[c] + rows.point);
          curvature = hn::MulAdd(masked, v.own[c], curvature);
        }
      return curvature;
    }
  };

  constexpr int
  packed(const int row, const int column)
  {
    return row * (row + 1) / 2 + column;
  }

  /// Gives the residual, or with factors a Jacobi step.
  struct Smooth
  {
    static constexpr bool takes_maximum = false;
    const Network        &network;
    const Field          *factors;
    double                weight;
    const Field          &b;
    const Field          *x;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const unsigned int i = rows.point;
      V                  r[R::m];
      std::fill_n(r, R::m, all(0));
      if (x != nullptr)
        product(network, rows, Input<R::m>(*x, i), r);
      PERIDEAL_UNROLL
      for (int c = 0; c < R::m; ++c)
        r[c] = load(b[c] + i) - r[c];

      if (factors == nullptr)
        {
          for (int c = 0; c < R::m; ++c)
            store(r[c] * load(network.free[c] + i), out[c] + i);
          return all(0);
        }
      for (int c = 1; c < R::m; ++c)
        for (int k = 0; k < c; ++k)
          r[c] = hn::NegMulAdd(load((*factors)[packed(c, k)] + i), r[k], r[c]);
      for (int c = R::m - 1; c >= 0; --c)
        {
          r[c] = r[c] * load((*factors)[packed(c, c)] + i);
          for (int k = c + 1; k < R::m; ++k)
            r[c] = hn::NegMulAdd(load((*factors)[packed(k, c)] + i), r[k], r[c]);
          store(hn::MulAdd(all(weight), r[c], x != nullptr ? load((*x)[c] + i) : all(0)),
                out[c] + i);
        }
      return all(0);
    }
  };

  template <bool factorized>
  struct Diagonal
  {
    static constexpr bool takes_maximum = false;
    const Network        &network;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      V a[packed(R::m, 0)];
      std::fill_n(a, packed(R::m, 0), all(0));
      for (; rows.valid_roughly(); rows.next())
        {
          const V exact   = all(network.tangent_unit) * load(network.tangents.data() + rows.entry);
          const V tangent = factorized ? hn::Max(exact, all(-softening_share) * exact) : exact;
          PERIDEAL_UNROLL
          for (int c = 0; c < R::m; ++c)
            {
              const V scaled = tangent * rows.t[c];
              PERIDEAL_UNROLL
              for (int k = 0; k <= c; ++k)
                a[packed(c, k)] = hn::MulAdd(scaled, rows.t[k], a[packed(c, k)]);
            }
        }
      if constexpr (!R::fits_weights)
        if (network.elements != nullptr)
          {
            const V factor = factorized ? jacobi_factor(*network.elements, rows.point) : all(1);
            for_each_column<R::m>(
              network, rows.point, [&](const auto &column) PERIDEAL_INLINE_LAMBDA {
                for (int c = 0; c < R::m; ++c)
                  for (int k = 0; k <= c; ++k)
                    a[packed(c, k)] = hn::NegMulAdd(factor, column.block(c, k), a[packed(c, k)]);
              });
          }
      if constexpr (factorized)
        {
          // A prescribed component gets 1/D = 0, which takes it out of all later pivots.
          const V shift = hn::Max(load_shift(network, rows.point), all(1e-300));
          for (int c = 0; c < R::m; ++c)
            {
              const V free    = load(network.free[c] + rows.point);
              const V inverse = free / (hn::Max(a[packed(c, c)], all(0)) + shift);
              for (int k = 0; k < c; ++k)
                a[packed(c, k)] = a[packed(c, k)] * free;
              a[packed(c, c)] = inverse;
              for (int row = R::m - 1; row > c; --row)
                {
                  const V factor = a[packed(row, c)] * inverse;
                  for (int k = c + 1; k <= row; ++k)
                    a[packed(row, k)] = hn::NegMulAdd(factor, a[packed(k, c)], a[packed(row, k)]);
                  a[packed(row, c)] = factor;
                }
            }
        }
      for (int k = 0; k < packed(R::m, 0); ++k)
        store(a[k], out[k] + rows.point);
      return all(0);
    }
  };

  struct RestStiffness
  {
    static constexpr bool takes_maximum = false;
    const Network        &network;
    Field                &out;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      V trace = all(0);
      for (; rows.valid(); rows.next())
        {
          const V k =
            hn::Abs(load(network.table.coefficients.data() + rows.entry)) *
            (R::fits_weights                ? rows.strain_factor(network) :
             network.stiffnesses != nullptr ? hn::Abs(load(network.stiffnesses + rows.entry)) :
                                              all(1));
          for (int c = 0; c < R::m; ++c)
            trace = hn::MulAdd(k * rows.t[c], rows.t[c], trace);
        }
      trace = trace * all(network.law.stiffness);
      if constexpr (!R::fits_weights)
        for_each_column<R::m>(network, rows.point, [&](const auto &column) PERIDEAL_INLINE_LAMBDA {
          for (int c = 0; c < R::m; ++c)
            trace = trace - column.block(c, c);
        });
      store(trace * all(1. / R::m), out[0] + rows.point);
      return trace;
    }
  };

  struct LargestStrains
  {
    static constexpr bool takes_maximum = true;
    const Network        &network;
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
          const V rho =
            softening_strain(network.law, rows.strain_factor(network) * rows.opening(u));
          largest = hn::Max(
            largest,
            hn::IfThenElseZero(load(network.table.coefficients.data() + rows.entry) > all(0), rho));
        }
      store(largest, out[0] + rows.point);
      return largest;
    }
  };

  struct StepLength
  {
    static constexpr bool takes_maximum = true;
    const Network        &network;
    const Field          &field, &step_field;

    template <typename R>
    HWY_INLINE V
    operator()(R rows) const
    {
      const SpringLaw   law = network.law;
      const Input<R::m> u(field, rows.point), step(step_field, rows.point);
      V                 longest = all(0);
      for (; rows.valid_roughly(); rows.next())
        {
          const V factor =
            hn::IfThenElseZero(load(network.table.coefficients.data() + rows.entry) > all(0),
                               rows.strain_factor(network));
          if (const V change = factor * rows.opening(step);
              !hn::AllTrue(Tag(), hn::Abs(change) <= longest))
            longest = hn::Max(
              longest,
              step_share(law, R::fits_weights, factor * rows.opening(u), change, all(law.cutoff)));
        }
      return longest;
    }
  };

  double
  do_evaluate(Network     &network,
              const Chunk &chunk,
              const Field &u,
              const double blend,
              Field       &gradient,
              Field *const point_energies)
  {
    return run(chunk, Evaluate{network, u, blend, gradient, point_energies});
  }

  double
  do_multiply(const Network &network, const Chunk &chunk, const Field &v, Field &out)
  {
    return network.dilates() ? run_on_displacement(chunk, Multiply<true>{network, v, out}) :
                               run(chunk, Multiply<false>{network, v, out});
  }

  double
  do_largest_strains(const Network &network, const Chunk &chunk, const Field &u, Field &strains)
  {
    return run_on_displacement(chunk, LargestStrains{network, u, strains});
  }

  double
  do_step_length(const Network &network, const Chunk &chunk, const Field &u, const Field &step)
  {
    return run(chunk, StepLength{network, u, step});
  }

  void
  do_rest_stiffness(const Network &network, const Chunk &chunk, Field &out)
  {
    run(chunk, RestStiffness{network, out});
  }

  void
  do_diagonal(const Network &network, const Chunk &chunk, const bool factorized, Field &out)
  {
    if (factorized)
      run(chunk, Diagonal<true>{network, out});
    else
      run(chunk, Diagonal<false>{network, out});
  }

  void
  do_smooth(const Network     &network,
            const Chunk       &chunk,
            const Field *const factors,
            const double       weight,
            const Field       &b,
            const Field *const x,
            Field             &out)
  {
    run(chunk, Smooth{network, factors, weight, b, x, out});
  }

  void
  do_combine(const Chunk &chunk, Field &y, const double a, const Field &x, const double b)
  {
    for (unsigned int c = 0; c < y.n_components(); ++c)
      {
        const double *const from = x[c];
        double *const       to   = y[c];
        for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; i += n_lanes)
          store(hn::MulAdd(all(a), load(from + i), b == 0 ? all(0) : all(b) * load(to + i)),
                to + i);
      }
  }

  double
  do_dot(const Chunk &chunk, const Field &x, const Field &y, const Field *const weights)
  {
    V sum = all(0);
    for (unsigned int c = 0; c < x.n_components(); ++c)
      for (std::size_t i = chunk.first_point(); i < chunk.end_point(); i += n_lanes)
        sum = hn::MulAdd(load(x[c] + i) * (weights != nullptr ? load((*weights)[0] + i) : all(1)),
                         load(y[c] + i),
                         sum);
    return sum_of(sum);
  }

  double
  do_max_norm(const Chunk &chunk, const Field &x, const Field *const weights)
  {
    V largest = all(0);
    for (unsigned int c = 0; c < x.n_components(); ++c)
      for (std::size_t i = chunk.first_point(); i < chunk.end_point(); i += n_lanes)
        largest = hn::Max(largest,
                          hn::Abs(load(x[c] + i)) *
                            (weights != nullptr ? load((*weights)[0] + i) : all(1)));
    return max_of(largest);
  }

  const char *
  do_instruction_set()
  {
    return hwy::TargetName(HWY_TARGET);
  }
} // namespace perideal::internal::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal::kernels
{
  HWY_EXPORT(do_evaluate);
  HWY_EXPORT(do_multiply);
  HWY_EXPORT(do_largest_strains);
  HWY_EXPORT(do_step_length);
  HWY_EXPORT(do_rest_stiffness);
  HWY_EXPORT(do_diagonal);
  HWY_EXPORT(do_smooth);
  HWY_EXPORT(do_combine);
  HWY_EXPORT(do_dot);
  HWY_EXPORT(do_max_norm);
  HWY_EXPORT(do_instruction_set);

  double
  evaluate(Network     &network,
           const Chunk &chunk,
           const Field &u,
           const double blend,
           Field       &gradient,
           Field *const point_energies)
  {
    return HWY_DYNAMIC_DISPATCH(do_evaluate)(network, chunk, u, blend, gradient, point_energies);
  }

  double
  multiply(const Network &network, const Chunk &chunk, const Field &v, Field &out)
  {
    return HWY_DYNAMIC_DISPATCH(do_multiply)(network, chunk, v, out);
  }

  double
  largest_strains(const Network &network, const Chunk &chunk, const Field &u, Field &strains)
  {
    return HWY_DYNAMIC_DISPATCH(do_largest_strains)(network, chunk, u, strains);
  }

  double
  step_length(const Network &network, const Chunk &chunk, const Field &u, const Field &step)
  {
    return HWY_DYNAMIC_DISPATCH(do_step_length)(network, chunk, u, step);
  }

  void
  rest_stiffness(const Network &network, const Chunk &chunk, Field &out)
  {
    HWY_DYNAMIC_DISPATCH(do_rest_stiffness)(network, chunk, out);
  }

  void
  diagonal(const Network &network, const Chunk &chunk, Field &blocks)
  {
    HWY_DYNAMIC_DISPATCH(do_diagonal)(network, chunk, false, blocks);
  }

  void
  factorize_diagonal(const Network &network, const Chunk &chunk, Field &factors)
  {
    HWY_DYNAMIC_DISPATCH(do_diagonal)(network, chunk, true, factors);
  }

  void
  residual(const Network &network, const Chunk &chunk, const Field &b, const Field &x, Field &out)
  {
    HWY_DYNAMIC_DISPATCH(do_smooth)(network, chunk, nullptr, 0, b, &x, out);
  }

  void
  relax(const Network     &network,
        const Chunk       &chunk,
        const Field       &factors,
        const double       weight,
        const Field       &b,
        const Field *const x,
        Field             &out)
  {
    HWY_DYNAMIC_DISPATCH(do_smooth)(network, chunk, &factors, weight, b, x, out);
  }

  void
  combine(const Chunk &chunk, Field &y, const double a, const Field &x, const double b)
  {
    HWY_DYNAMIC_DISPATCH(do_combine)(chunk, y, a, x, b);
  }

  double
  dot(const Chunk &chunk, const Field &x, const Field &y, const Field *const weights)
  {
    return HWY_DYNAMIC_DISPATCH(do_dot)(chunk, x, y, weights);
  }

  double
  max_norm(const Chunk &chunk, const Field &x, const Field *const weights)
  {
    return HWY_DYNAMIC_DISPATCH(do_max_norm)(chunk, x, weights);
  }

  const char *
  instruction_set()
  {
    return HWY_DYNAMIC_DISPATCH(do_instruction_set)();
  }
} // namespace perideal::internal::kernels
#endif
