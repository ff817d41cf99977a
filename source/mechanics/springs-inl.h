// The tangent of a term that has one spring for each bond. See rows-inl.h for the guard.
#if defined(PERIDEAL_SPRINGS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PERIDEAL_SPRINGS_INL_H
#undef PERIDEAL_SPRINGS_INL_H
#else
#define PERIDEAL_SPRINGS_INL_H
#endif

#include "mechanics/energy_term.h"
#include "mechanics/rows-inl.h"
#include "mechanics/vector_kernels.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  /// How far a step may change a spring's rho, which is @p ahead in the direction of that change.
  /// It may come up to its peak freely, and go on the more quickly the further it is past it.
  HWY_INLINE V
  allowed_change(const V ahead, const V at_peak)
  {
    return hn::MulAdd(at_peak * all(0.5), hn::Max(ahead - all(1), all(0)), at_peak) +
           hn::Max(all(0.5) - ahead, all(0));
  }

  /// For each entry of a table, the second derivative of its energy by t . (u_j - u_i), for fields
  /// of @p m components.
  template <int dim, int m>
  class SpringTangents
  {
  public:
    /// @p size_of gives about the tangent of an entry.
    SpringTangents(const BondTable &table, const std::function<double(std::size_t)> &size_of)
      : table(table)
      , values(table.n_entries())
    {
      // Any typical size will do. A power of two makes the rounding the same on every rank.
      double typical = 0;
      for (unsigned int i = 0; i < table.n_owned && typical == 0; ++i)
        table.for_each_bond(i, [&](const std::size_t entry, unsigned int) {
          typical = std::max(typical, size_of(entry));
        });
      unit = typical > 0 ? std::exp2(std::ilogb(typical)) : 1;
    }

    /// Adds the rows times @p v to @p out, and calls see(entry, t . (v_j - v_i)) on the way.
    template <typename R, typename Observer>
    HWY_INLINE void
    add_product(R &rows, const Field &field, Field &out, const Observer &see) const
    {
      const float *const tangents = values.data();
      const Input<m>     v(field, rows.point);
      Sum<m>             sum;
      // The row of points that the next slices reach first, and what the next chunk starts with.
      for (int c = 0; c < m; ++c)
        {
          __builtin_prefetch(v.arrays[c] + rows.last_far_end() + 64);
          __builtin_prefetch(out[c] + rows.point + Chunk::most_points, 1);
        }
      for (; rows.valid_roughly(); rows.next())
        {
          rows.prefetch(tangents);
          const V opening = rows.opening(v);
          see(rows.entry, opening);
          sum.add(load(tangents + rows.entry) * opening, rows.t);
        }
      sum.add_to(out, rows.point, -unit);
    }

    /// For Stiffness::rest, at_rest(entry) gives the tangents.
    template <typename AtRest>
    HWY_INLINE void
    add_diagonal(const Chunk    &chunk,
                 const Stiffness which,
                 Field          &blocks,
                 const AtRest   &at_rest) const
    {
      for_each_rows<dim, m>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        Sum<packed(m, 0)> sum;
        for (; rows.valid_roughly(); rows.next())
          {
            V tangent = which == Stiffness::rest ? at_rest(rows.entry) :
                                                   all(unit) * load(values.data() + rows.entry);
            if (which == Stiffness::stabilized)
              tangent = hn::Max(tangent, all(-softening_share) * tangent);
            PERIDEAL_UNROLL
            for (int c = 0; c < m; ++c)
              {
                PERIDEAL_UNROLL
                for (int k = 0; k <= c; ++k)
                  sum.values[packed(c, k)] =
                    hn::MulAdd(tangent * rows.t[c], rows.t[k], sum.values[packed(c, k)]);
              }
          }
        sum.add_to(blocks, rows.point, 1);
      });
    }

    const BondTable &table;
    /// In `unit`. Products are bound by memory, and single precision costs Newton's method nothing.
    AlignedVector<float> values;
    double               unit;
  };
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
