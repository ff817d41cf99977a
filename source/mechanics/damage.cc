#include "mechanics/damage.h"
#include "base/communication.h"
#include "mechanics/crack_jumps.h"

namespace perideal::internal
{
  namespace
  {
    using Spring = BondMaterials::Spring;

    /// Calls visit(point, neighbour, entry, spring) for the intact bonds of the points that may
    /// have one above the rho of @p least.
    template <typename Visitor>
    void
    for_stretched_bonds(const BondMaterials &materials,
                        const Deformation   &state,
                        const Field *const   stretches,
                        const double         least,
                        const Visitor       &visit)
    {
      const BondTable &table = materials.table;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        if (stretches == nullptr || (*stretches)[0][i] > 0.999 * least)
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (!table.is_broken(entry))
              visit(i, j, entry, materials.spring(entry, i, j, state));
          });
    }

    /// See BondTable::strength_loss.
    double
    strength_loss(const Spring &spring)
    {
      if (spring.is_broken || spring.max_stretch[0] == 0)
        return 0;
      return 1 - (spring.envelope(spring.max_stretch[0]).force +
                  spring.envelope(spring.max_stretch[1]).force) /
                   2;
    }

    /// What a bond has spent once it has been stretched to @p rho, if it unloads along its secant.
    double
    lost_energy(const Spring &spring, const double rho)
    {
      const Response loaded = spring.envelope(rho);
      return loaded.energy - loaded.force * rho / 2;
    }

    /// Changes bonds, and sums what that does. Both ends of a bond count it.
    struct DamageWriter
    {
      void
      change(const unsigned int           i,
             const std::size_t            entry,
             const Spring                &from,
             const bool                   broken,
             const std::array<double, 2> &max_stretch)
      {
        Spring to      = from;
        to.is_broken   = broken;
        to.max_stretch = max_stretch;
        table.set_broken(i, entry, broken);
        for (int half = 0; half < (materials.dilatation ? 2 : 1); ++half)
          table.remember(table.max_stretch[half], i, entry, max_stretch[half]);
        table.strength_loss[0][i] += strength_loss(to) - strength_loss(from);
        twice[0] += broken ? 1 : 0;
        twice[1] += from.response().energy - to.response().energy;
      }

      BondTable           &table;
      const BondMaterials &materials;
      /// The members of Damage.
      std::array<double, 2> twice = {};
    };
  } // namespace

  Damage
  update_damage(BondTable           &table,
                const BondMaterials &materials,
                const Deformation   &state,
                const Field *const   stretches)
  {
    DamageWriter writer{table, materials};
    const auto   update =
      [&](const unsigned int i, unsigned int, const std::size_t entry, const Spring &spring) {
        std::array<double, 2> furthest = {{spring.stretch(0), spring.stretch(1)}};
        if (!spring.law->properties.has_memory)
          {
            if (std::min(furthest[0], furthest[1]) > spring.breaking_stretch)
              writer.change(i, entry, spring, true, {});
            return;
          }
        bool grows = false;
        for (int half = 0; half < 2; ++half)
          {
            const double before = std::max(spring.max_stretch[half], 1.);
            grows               = grows || furthest[half] > before;
            furthest[half]      = static_cast<float>(std::max(furthest[half], before));
          }
        if (grows)
          writer.change(i,
                        entry,
                        spring,
                        std::min(furthest[0], furthest[1]) >= spring.breaking_stretch,
                        furthest);
      };
    for_stretched_bonds(materials,
                        state,
                        stretches,
                        materials.has_memory ? 1 : materials.laws[0]->breaking_stretch(0),
                        update);
    if (const Model &model = materials.map.laws[0].model();
        model.has_contact() || !model.is_the_papers())
      for (const auto &[i, j, entry] : bonds_across_cracks(materials, state))
        {
          const Spring spring = materials.spring(entry, i, j, state);
          const double least  = spring.law->properties.has_memory ? 1 : 0;
          writer.change(i,
                        entry,
                        spring,
                        true,
                        {{std::max(spring.max_stretch[0], least),
                          std::max(spring.max_stretch[1], least)}});
        }
    global_sum(writer.twice.data(), writer.twice.size(), table.communicator);
    return {static_cast<std::size_t>(writer.twice[0] / 2), writer.twice[1] / 2};
  }

  double
  spent_share(const BondMaterials::Spring &spring)
  {
    if (spring.is_broken || spring.max_stretch[0] == 0)
      return spring.is_broken ? 1 : 0;
    return (lost_energy(spring, spring.max_stretch[0]) +
            lost_energy(spring, spring.max_stretch[1])) /
           (2 * lost_energy(spring, spring.breaking_stretch));
  }

  Field
  softening_direction(const BondMaterials &materials,
                      const Deformation   &state,
                      const Field         &stretches)
  {
    const BondTable &table     = materials.table;
    Field            direction = table.make_field(table.dim);
    const auto       add =
      [&](const unsigned int i, const unsigned int j, std::size_t, const Spring &spring) {
        double weight = 0;
        for (int half = 0; half < 2; ++half)
          if (const double before = std::max(spring.max_stretch[half], 1.);
              spring.stretch(half) > before)
            weight += lost_energy(spring, spring.stretch(half)) - lost_energy(spring, before);
        weight *= spring.stiffness / (2 * std::copysign(spring.factor, spring.opening));
        for (int d = 0; d < table.dim; ++d)
          direction[d][i] -= weight * (table.positions[d][j] - table.positions[d][i]);
      };
    for_stretched_bonds(materials, state, &stretches, 1, add);
    return direction;
  }
} // namespace perideal::internal
