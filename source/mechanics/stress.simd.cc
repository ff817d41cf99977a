#include "mechanics/stress.h"
#include "mechanics/vector_kernels.h"

#include "mechanics/simd_targets.h"
#define HWY_TARGET_INCLUDE "mechanics/stress.simd.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "mechanics/bond_responses-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  /// A fit of a strain to the stretches of bonds, by weighted least squares.
  template <int dim>
  struct StrainFit
  {
    static constexpr int n = packed(dim, 0);

    HWY_INLINE
    StrainFit() // NOLINT(modernize-use-equals-default): that would be for no instruction set
    {
    }

    /// The stretch is given times |xi|^2, and the weight over |xi|^4.
    HWY_INLINE void
    add(const V *const xi, const V weight, const V stretch)
    {
      V row[n];
      PERIDEAL_UNROLL
      for (int a = 0; a < dim; ++a)
        {
          PERIDEAL_UNROLL
          for (int b = 0; b <= a; ++b)
            row[packed(a, b)] = (a == b ? xi[a] : xi[a] + xi[a]) * xi[b];
        }
      right.add(weight * stretch, row);
      PERIDEAL_UNROLL
      for (int k = 0; k < n; ++k)
        {
          PERIDEAL_UNROLL
          for (int l = 0; l <= k; ++l)
            normal.values[packed(k, l)] =
              hn::MulAdd(weight * row[k], row[l], normal.values[packed(k, l)]);
        }
    }

    /// By elimination, into `right`. A direction that no bond tells of gets no strain.
    HWY_INLINE void
    solve()
    {
      V *const a = normal.values, *const x = right.values;
      V least[n], inverses[n];
      for (int k = 0; k < n; ++k)
        least[k] = hn::MulAdd(all(1e-10), a[packed(k, k)], all(1e-290));
      for (int k = 0; k < n; ++k)
        {
          const V pivot = a[packed(k, k)];
          inverses[k]   = hn::IfThenElseZero(pivot > least[k], all(1) / hn::Max(pivot, least[k]));
          for (int r = k + 1; r < n; ++r)
            {
              const V factor = a[packed(r, k)] * inverses[k];
              x[r]           = hn::NegMulAdd(factor, x[k], x[r]);
              for (int c = k + 1; c <= r; ++c)
                a[packed(r, c)] = hn::NegMulAdd(factor, a[packed(c, k)], a[packed(r, c)]);
            }
        }
      for (int k = n - 1; k >= 0; --k)
        {
          for (int r = k + 1; r < n; ++r)
            x[k] = hn::NegMulAdd(a[packed(r, k)], x[r], x[k]);
          x[k] = x[k] * inverses[k];
        }
    }

    Sum<packed(n, 0)> normal;
    Sum<n>            right;
  };

  template <int dim, int n_halves>
  std::vector<Square<3>>
  find_stresses(const BondMaterials                     &materials,
                const Chunk                             &chunk,
                const Deformation                       &state,
                const std::function<bool(unsigned int)> &is_shut)
  {
    const BondTable           &table = materials.table;
    const BondLaw             &first = materials.map.laws[0];
    const BondArrays<n_halves> arrays(materials,
                                      state.eigenstrain,
                                      n_halves == 2 ? *state.dilatation : state.u);
    const V                    stiffness = all(n_halves * first.stiffness());
    std::vector<Square<3>>     stresses(chunk.end_point() - chunk.first_point());
    for_each_rows<dim, dim>(table, chunk, [&](const auto rows) PERIDEAL_INLINE {
      // Short bonds see the gradient at the point itself; a few long ones are enough to fill gaps.
      std::array<double, n_lanes> lanes{}, least{};
      for (unsigned int k = 0, i = rows.point; k < n_lanes && i < table.n_owned; ++k, ++i)
        {
          lanes[k] = table.n_bonds[i] > 3U * packed(dim, 0) ? 2 : 1e30;
          least[k] = table.n_broken[i] > 0 && is_shut(i) ? 0 : -HUGE_VAL;
        }
      const V near = all(1.75) * load(table.spacings[0] + rows.point), range = near * near,
              longest = load(lanes.data()) * range, least_coefficient = load(least.data());
      StrainFit<dim> fit;
      for_each_response<n_halves>(
        arrays,
        rows,
        Input<dim>(state.u, rows.point),
        nullptr,
        [&](const auto &bond, const HalfRatios *const ratios) PERIDEAL_INLINE {
          V square = all(0), force = all(0);
          for (int d = 0; d < dim; ++d)
            square = hn::MulAdd(bond.t[d], bond.t[d], square);
          const V    coefficient = load(arrays.coefficients + bond.entry);
          const auto counts      = hn::And(hn::And(coefficient != all(0), square <= longest),
                                      coefficient > least_coefficient);
          if (hn::AllFalse(Tag(), counts))
            return;
          for (int half = 0; half < n_halves; ++half)
            force = hn::MulAdd(bond.opening[half], ratios[half].secant, force);
          const V root =
            range * range /
            (hn::MulAdd(all(0.25), range, square) * hn::MulAdd(all(0.25), range, square) * square);
          // The stretch that would give this force in a bond of the first material, unsoftened.
          fit.add(bond.t,
                  hn::IfThenElseZero(counts, root * root),
                  hn::IfThenElseZero(coefficient > all(0),
                                     force * hn::Abs(arrays.stiffnesses[bond.entry]) / stiffness));
        });
      fit.solve();

      V trace = all(0);
      for (int a = 0; a < dim; ++a)
        trace = trace + fit.right.values[packed(a, a)];
      for (int a = 0; a < dim; ++a)
        for (int b = 0; b <= a; ++b)
          {
            store(all(first.shear_modulus()) *
                    hn::MulAdd(all(2), fit.right.values[packed(a, b)], a == b ? trace : all(0)),
                  lanes.data());
            for (unsigned int k = 0; k < n_lanes; ++k)
              {
                Square<3> &stress = stresses[rows.point + k - chunk.first_point()];
                stress[3 * a + b] = stress[3 * b + a] = lanes[k];
              }
          }
    });
    return stresses;
  }

  std::vector<Square<3>>
  stresses_of_chunk(const BondMaterials                     &materials,
                    const Chunk                             &chunk,
                    const Deformation                       &state,
                    const std::function<bool(unsigned int)> &is_shut)
  {
    return (materials.table.dim == 2 ?
              (materials.dilatation ? find_stresses<2, 2> : find_stresses<2, 1>) :
              (materials.dilatation ? find_stresses<3, 2> :
                                      find_stresses<3, 1>))(materials, chunk, state, is_shut);
  }

  template <int dim>
  void
  sum_in(const BondTable &table, const Chunk &chunk, const Field &u, GradientSums *const sums)
  {
    for_each_rows<dim, dim>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
      const Input<dim> near(u, rows.point);
      Sum<dim>         shape[dim], changes[dim];
      for (; rows.valid(); rows.next())
        {
          rows.prefetch(table.coefficients.data());
          const V weight = hn::Max(load(table.coefficients.data() + rows.entry), all(0));
          PERIDEAL_UNROLL
          for (int a = 0; a < dim; ++a)
            {
              shape[a].add(weight * rows.t[a], rows.t);
              changes[a].add(weight * (rows.far(near.arrays[a]) - near.own[a]), rows.t);
            }
        }
      GradientSums *const         first = sums + (rows.point - chunk.first_point());
      std::array<double, n_lanes> of_shape, of_changes;
      PERIDEAL_UNROLL
      for (int k = 0; k < dim * dim; ++k)
        {
          store(shape[k / dim].values[k % dim], of_shape.data());
          store(changes[k / dim].values[k % dim], of_changes.data());
          for (unsigned int lane = 0; lane < n_lanes; ++lane)
            {
              first[lane].shape[k / dim * 3 + k % dim] = of_shape[lane];
              first[lane].rows[k / dim * 3 + k % dim]  = of_changes[lane];
            }
        }
    });
  }

  void
  sums_of_chunk(const BondTable    &table,
                const Chunk        &chunk,
                const Field        &u,
                GradientSums *const sums)
  {
    (table.dim == 2 ? sum_in<2> : sum_in<3>)(table, chunk, u, sums);
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal
{
  HWY_EXPORT(stresses_of_chunk);
  HWY_EXPORT(sums_of_chunk);

  void
  sum_over_bonds(const BondTable    &table,
                 const Chunk        &chunk,
                 const Field        &u,
                 GradientSums *const sums)
  {
    HWY_DYNAMIC_DISPATCH(sums_of_chunk)(table, chunk, u, sums);
  }

  std::vector<Square<3>>
  bond_stresses(const BondMaterials                     &materials,
                const Chunk                             &chunk,
                const Deformation                       &state,
                const std::function<bool(unsigned int)> &is_shut)
  {
    return HWY_DYNAMIC_DISPATCH(stresses_of_chunk)(materials, chunk, state, is_shut);
  }
} // namespace perideal::internal
#endif
