#include "mechanics/bond_term.h"
#include "mechanics/state_registry.h"

#include "mechanics/simd_targets.h"
#define HWY_TARGET_INCLUDE "mechanics/bond_term.simd.cc"
#include <hwy/foreach_target.h> // must come before highway.h

#include "mechanics/bond_responses-inl.h"
#include "mechanics/springs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace perideal::internal::HWY_NAMESPACE
{
  /// The slope of a point's equation for its dilatation, from that of its bonds. Like the bulk it
  /// never changes sign.
  HWY_INLINE V
  dilatation_slope(const V bulk, const V bonds)
  {
    const V least = all(0.01) * bulk;
    return hn::IfThenElse(bulk > all(0),
                          hn::Max(bulk + bonds, least),
                          hn::Min(bulk + bonds, least));
  }

  /// Newton's method within a bracket. Returns at how many points it has not converged.
  template <int dim>
  double
  solve_in_chunk(const BondMaterials &materials,
                 const Chunk         &chunk,
                 const Deformation   &state,
                 const double         tolerance,
                 Field               &dilatation)
  {
    const BondArrays<2> arrays(materials, state.eigenstrain, dilatation);
    const Dilatation   &term     = materials.dilatation.value();
    V                   n_failed = all(0);
    for_each_rows<dim, dim>(materials.table, chunk, [&](const auto rows) PERIDEAL_INLINE {
      const Input<dim> u(state.u, rows.point);
      const V          bulk = load(term.bulk[0] + rows.point);
      V                low = all(-1e300), high = all(1e300), failed = all(1);
      for (int iteration = 0; iteration < term.max_iterations && max_of(failed) > 0; ++iteration)
        {
          V       force = all(0), slope = all(0), reach = all(0);
          const V largest =
            for_each_response<1>(arrays,
                                 rows,
                                 u,
                                 nullptr,
                                 [&](const auto             &bond,
                                     const HalfRatios *const near) PERIDEAL_INLINE {
                                   const V lever = all(0.5) * bond.stiffness * bond.arm[0];
                                   force = hn::MulAdd(lever * near->secant, bond.opening[0], force);
                                   slope = hn::MulAdd(lever * near->tangent, bond.arm[0], slope);
                                   reach = hn::Max(reach, hn::Abs(bond.factor * bond.arm[0]));
                                 })
              .ever;
          const V p    = load(dilatation[0] + rows.point),
                  step = hn::NegMulAdd(bulk, p, force) / dilatation_slope(bulk, slope);
          // A law with a memory has kinks, but a step is exact while all its bonds are linear. A
          // potential is even, so the error of a step falls with rho.
          const V    change = hn::Abs(step) * reach, next = p + step;
          const auto done =
            !materials.has_memory ?
              change * change * hn::Min(largest + change, all(1)) < all(tolerance * tolerance) :
              hn::Or(change < all(1e-8),
                     largest + change < all(materials.is_linear_at_first ? 1 : 0));
          low    = hn::IfThenElse(step > all(0), p, low);
          high   = hn::IfThenElse(step < all(0), p, high);
          failed = hn::IfThenZeroElse(done, all(1));
          store(hn::IfThenElse(hn::Or(done, hn::And(next > low, next < high)),
                               next,
                               all(0.5) * (low + high)),
                dilatation[0] + rows.point);
        }
      n_failed = n_failed + failed;
    });
    return sum_of(n_failed);
  }

  double
  dilatation_of_chunk(const BondMaterials &materials,
                      const Chunk         &chunk,
                      const Deformation   &state,
                      const double         tolerance,
                      Field               &dilatation)
  {
    return (materials.table.dim == 2 ?
              solve_in_chunk<2> :
              solve_in_chunk<3>)(materials, chunk, state, tolerance, dilatation);
  }

  /// A bond has two halves if there is a dilatation, and else one.
  template <int dim, int n_halves>
  class BondKernels final : public BondTerm
  {
  public:
    explicit BondKernels(const BondMaterials &materials)
      : materials(materials)
      , table(materials.table)
      , tangents(table, [&](const std::size_t entry) { return materials.rest_tangent(entry); })
    {
      energies = stretches = table.make_field(1);
      if constexpr (n_halves == 2)
        {
          dilatation = compliances = dilatation_change = table.make_field(1);
          levers.fill(tangents.values);
        }
    }

    double
    prepare(const Subdomain &domain, Evaluation &evaluation) override
    {
      // A tangent that is far from exact belongs to an iterate that is far from the solution.
      const double tolerance = evaluation.blend > 1e-5 && evaluation.blend < 1 ? 3e-4 : 2e-5;
      if (n_halves == 2 &&
          !solve_dilatation(materials, domain, evaluation.u, eigenstrain, tolerance, dilatation))
        evaluation.failure = "the dilatation does not converge";
      return 0;
    }

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override
    {
      const BondArrays<n_halves> arrays(materials, eigenstrain, dilatation);
      const V                    blend = all(evaluation.blend), per_unit = all(1 / tangents.unit);
      float *const               kept  = tangents.values.data();
      V                          total = all(0);
      for_each_rows<dim, dim>(table, chunk, [&](const auto rows) PERIDEAL_INLINE {
        Sum<dim>        sum;
        V               twice_energy = all(0), slope = all(0);
        const Stretches largest = for_each_response<n_halves>(
          arrays,
          rows,
          Input<dim>(evaluation.u, rows.point),
          evaluation.shares,
          [&](const auto &bond, const HalfRatios *const ratios) PERIDEAL_INLINE {
            const V k     = n_halves == 1 ? bond.stiffness : all(0.5) * bond.stiffness;
            V       force = all(0), energy = all(0), tangent = all(0);
            PERIDEAL_UNROLL
            for (int half = 0; half < n_halves; ++half)
              {
                const V linear = k * bond.opening[half],
                        own    = k * hn::MulAdd(blend,
                                             ratios[half].secant - ratios[half].tangent,
                                             ratios[half].tangent);
                force          = hn::MulAdd(linear, ratios[half].secant, force);
                energy  = hn::MulAdd(linear * bond.opening[half], ratios[half].energy, energy);
                tangent = half == 0 ? own : tangent + own;
                if constexpr (n_halves == 2)
                  {
                    store(own * bond.arm[half] * per_unit, levers[half].data() + bond.entry);
                    slope = half == 0 ? hn::MulAdd(own * bond.arm[0], bond.arm[0], slope) : slope;
                  }
              }
            store(tangent * per_unit, kept + bond.entry);
            twice_energy = hn::MulAdd(energy, bond.share, twice_energy);
            sum.add(force, bond.t);
          });
        if constexpr (n_halves == 2)
          {
            const V bulk = load(materials.dilatation.value().bulk[0] + rows.point),
                    p    = load(dilatation[0] + rows.point);
            twice_energy = hn::MulAdd(bulk * p, p, twice_energy);
            store(all(tangents.unit) / dilatation_slope(bulk, slope), compliances[0] + rows.point);
          }
        store(all(0.5) * twice_energy, energies[0] + rows.point);
        store(largest.now, stretches[0] + rows.point);
        sum.add_to(evaluation.gradient, rows.point, -1);
        total = total + twice_energy;
      });
      return sum_of(total) / 2;
    }

    void
    add_product(const Chunk &chunk,
                const Field &v,
                Field       &out,
                const bool   far_follows) const override
    {
      if (n_halves == 1 || !far_follows)
        return for_each_rows<dim, dim>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
          tangents.add_product(rows, v, out, [](std::size_t, V) PERIDEAL_INLINE {});
        });
      for_each_rows<dim, dim>(
        table, chunk, [&, near = levers[0].data()](auto rows) PERIDEAL_INLINE {
          V pressure = all(0);
          tangents.add_product(rows,
                               v,
                               out,
                               [&](const std::size_t entry, const V opening) PERIDEAL_INLINE {
                                 rows.prefetch(near);
                                 pressure = hn::MulAdd(load(near + entry), opening, pressure);
                               });
          store(pressure * load(compliances[0] + rows.point), dilatation_change[0] + rows.point);
        });
    }

    /// The forces of the change of the dilatation.
    void
    add_far_product(const Subdomain &domain, const Field &, Field &out) const override
    {
      if constexpr (n_halves == 2)
        {
          domain.sweep(dilatation_change, [&](const Chunk &chunk) {
            for_each_rows<dim, dim>(table,
                                    chunk,
                                    [&, near = levers[0].data(), far = levers[1].data()](auto rows)
                                      PERIDEAL_INLINE {
                                        const Input<1> p(dilatation_change, rows.point);
                                        Sum<dim>       sum;
                                        for (; rows.valid_roughly(); rows.next())
                                          {
                                            rows.prefetch(near);
                                            rows.prefetch(far);
                                            sum.add(hn::MulAdd(load(near + rows.entry),
                                                               p.own[0],
                                                               load(far + rows.entry) *
                                                                 rows.far(p.arrays[0])),
                                                    rows.t);
                                          }
                                        sum.add_to(out, rows.point, tangents.unit);
                                      });
            return 0.;
          });
          // Outside the next subdomain, the dilatation stays as it is.
          domain.set_zero(dilatation_change);
        }
    }

    void
    add_diagonal(const Chunk &chunk, const Stiffness which, Field &blocks) const override
    {
      tangents.add_diagonal(
        chunk,
        which,
        blocks,
        [&, stiffnesses = Values(materials.stiffnesses)](const std::size_t entry) PERIDEAL_INLINE {
          return hn::Abs(load(table.coefficients.data() + entry) * stiffnesses[entry]);
        });
    }

    void
    add_row(const unsigned int point, TangentRow &row) const override
    {
      row.add_springs(table, point, tangents.values.data(), tangents.unit, materials.stiffnesses);
    }

    Reach
    reach() const override
    {
      return n_halves == 2 ? Reach::second_neighbors : Reach::neighbors;
    }

    /// A bond may do as it likes once it carries nothing. One with a memory has its peak where it
    /// was furthest.
    double
    step_length(const Chunk &chunk, const Change &change) const override
    {
      const BondArrays<n_halves> arrays(materials, eigenstrain, dilatation);
      const double *const        strain_step =
        change.eigenstrain_step != nullptr ? (*change.eigenstrain_step)[0] : nullptr;
      // A convex law has no barrier to jump, and is only kept from absurd steps.
      const bool is_convex = materials.is_convex();
      const V    one = all(1), base = all(is_convex ? 3 : 1);
      V          longest = all(0);
      for_each_rows<dim, dim>(table, chunk, [&](auto rows) PERIDEAL_INLINE {
        const Input<dim> u(change.u, rows.point), step(change.step, rows.point);
        for (; rows.valid_roughly(); rows.next())
          {
            const V opening_step = hn::IfThenElseZero(arrays.is_intact(rows.entry),
                                                      arrays.opening(rows, step, strain_step));
            if (hn::AllTrue(Tag(),
                            hn::Abs(opening_step * load(arrays.scales + rows.entry) *
                                    arrays.sensitivities[rows.entry]) <= longest))
              continue;
            const V opening  = arrays.opening(rows, u, arrays.eigenstrain),
                    per_peak = arrays.max_stretch[0].array != nullptr ?
                                 one / hn::Max(one, arrays.max_stretch[0][rows.entry]) :
                                 one;
            const V factor   = arrays.factor(rows.entry, opening) * per_peak,
                    rho_step = factor * opening_step;
            const V ahead    = hn::IfThenElse(rho_step < all(0), hn::Neg(factor), factor) * opening;
            const V end = is_convex ? all(1e300) : arrays.breaking_stretches[rows.entry] * per_peak;
            longest =
              hn::Max(longest,
                      hn::IfThenElseZero(ahead < end,
                                         arrays.softening(rho_step) / allowed_change(ahead, base)));
          }
      });
      return max_of(longest);
    }

    double
    harmless_step() const override
    {
      return 1 / (2 * std::sqrt(dim) * materials.largest_sensitivity);
    }

    void
    set_eigenstrain(const Field &strain) override
    {
      eigenstrain = strain.empty() ? nullptr : &strain;
    }

    void
    forget() override
    {
      dilatation = table.make_field(dilatation.n_components());
    }

    void
    declare_state(StateRegistry &state) override
    {
      state.blocks["points"].lists_broken_bonds = true;
      if (!materials.has_memory)
        return;
      // The checkpoints' format has this name for the memory of the laws.
      state.add("wear", state.table.strength_loss);
      state.add("wear", state.table.max_stretch[0]);
      state.add("wear", state.table.max_stretch[n_halves - 1]);
    }

    Deformation
    deformation(const Field &u) const override
    {
      return {u, eigenstrain, n_halves == 2 ? &dilatation : nullptr};
    }

  private:
    const BondMaterials     &materials;
    const BondTable         &table;
    SpringTangents<dim, dim> tangents;
    const Field             *eigenstrain = nullptr;

    /// With two halves: the dilatation; its change for a unit force; and its change in a product.
    Field         dilatation, compliances;
    mutable Field dilatation_change;
    /// For each entry, the tangent of its near and of its far half times their arms, in the unit of
    /// the tangents.
    std::array<AlignedVector<float>, 2> levers;
  };

  BondTerm *
  new_bond_term(const BondMaterials &materials)
  {
    if (materials.table.dim == 2)
      return materials.dilatation ? static_cast<BondTerm *>(new BondKernels<2, 2>(materials)) :
                                    new BondKernels<2, 1>(materials);
    return materials.dilatation ? static_cast<BondTerm *>(new BondKernels<3, 2>(materials)) :
                                  new BondKernels<3, 1>(materials);
  }
} // namespace perideal::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace perideal::internal
{
  HWY_EXPORT(new_bond_term);
  HWY_EXPORT(dilatation_of_chunk);

  std::shared_ptr<BondTerm>
  BondTerm::make(const BondMaterials &materials)
  {
    return std::shared_ptr<BondTerm>(HWY_DYNAMIC_DISPATCH(new_bond_term)(materials));
  }

  bool
  solve_dilatation(const BondMaterials &materials,
                   const Subdomain     &domain,
                   Field               &u,
                   const Field *const   eigenstrain,
                   const double         tolerance,
                   Field               &dilatation)
  {
    domain.sweep(u, [&](const Chunk &chunk) {
      return HWY_DYNAMIC_DISPATCH(
        dilatation_of_chunk)(materials, chunk, {u, eigenstrain, nullptr}, tolerance, dilatation);
    });
    materials.table.halo.update(dilatation);
    return domain.swept_sum() == 0;
  }
} // namespace perideal::internal
#endif
