#include "mechanics/crack_jumps.h"
#include "base/communication.h"
#include "mechanics/local_gradient.h"

namespace perideal::internal
{
  namespace
  {
    class JumpFinder
    {
    public:
      JumpFinder(const BondMaterials &materials, const Field &u)
        : materials(materials)
        , table(materials.table)
        , u(u)
      {
      }

      /// Whether the ends of a bond are too far apart, once a small @p rotation is taken out.
      bool
      is_apart(const BondAt &bond, const Vec &rotation = {}) const
      {
        const auto &[i, j, entry] = bond;
        const Vec xi              = table.position(j) - table.position(i),
                  change          = vector_at(u, j) - vector_at(u, i);
        const double length       = norm(xi),
                     way = norm(change - cross(rotation, xi)) / (dot(xi, change) > 0 ? 3 : 1);
        if (way * std::abs(table.scales[entry] * materials.sensitivities[entry]) * length <=
            materials.breaking_stretches[entry])
          return false;
        // A flat bond on the plane of a crack breaks at a shorter elongation than its law says.
        const BondLaw::Scaling usual = materials.map.of_bond(i, j).scaling(
          length, bond_horizon(table.horizons[0][i], table.horizons[0][j]));
        return way > usual.breaking_stretch * usual.peak_strain * std::sqrt(length);
      }

      /// That of a point's own side of a crack, from its bonds that lead away from the broken ones.
      std::optional<Vec>
      rotation_at(const unsigned int i) const
      {
        Vec ahead;
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (table.is_broken(entry))
            ahead = ahead + unit(table.position(j) - table.position(i));
        });
        LocalGradient together(table, u, i), all(table, u, i);
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (table.is_broken(entry) ||
              dot(unit(table.position(j) - table.position(i)), unit(ahead)) > -0.2)
            return;
          all.add(j, table.coefficients[entry]);
          together.add(j, is_apart({i, j, entry}) ? 0 : table.coefficients[entry]);
        });
        const std::optional<Square<3>> certain = together.gradient(),
                                       found   = certain ? certain : all.gradient();
        if (!found)
          return std::nullopt;
        const Square<3> &g        = *found;
        const Vec        rotation = 0.5 * Vec{{g[7] - g[5], g[2] - g[6], g[3] - g[1]}};
        // In a corner, some may cross the crack after all. A jump looks as much like a strain as
        // like a rotation.
        const double strain =
          norm({{g[0], g[4], g[8]}}) + norm({{g[7] + g[5], g[2] + g[6], g[3] + g[1]}}) / 2;
        return certain || strain < norm(rotation) / 3 ? std::optional(rotation) : std::nullopt;
      }

    private:
      const BondMaterials &materials;
      const BondTable     &table;
      const Field         &u;
    };
  } // namespace

  std::vector<BondAt>
  bonds_across_cracks(const BondMaterials &materials, const Deformation &state)
  {
    const BondTable    &table = materials.table;
    const JumpFinder    finder(materials, state.u);
    std::vector<BondAt> found;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.n_broken[i] > 0)
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (!table.is_broken(entry) && finder.is_apart({i, j, entry}))
            found.push_back({i, j, entry});
        });
    if (!on_any_rank(!found.empty(), table.communicator))
      return {};

    // A rotation moves the ends apart too. The flags say whether a point is on a face, and whether
    // its rotation is known.
    Field rotations = table.make_field(3), flags = table.make_field(2);
    for (const BondAt &bond : found)
      if (std::exchange(flags[0][bond.point], 1) == 0)
        if (const std::optional<Vec> rotation = finder.rotation_at(bond.point))
          {
            add_at(rotations, bond.point, *rotation);
            flags[1][bond.point] = 1;
          }
    table.halo.update(rotations);
    table.halo.update(flags);
    const auto stays = [&](const BondAt &bond) {
      const unsigned int i = bond.point, j = bond.neighbor;
      const double       share = 1 / std::max(flags[1][i] + flags[1][j], 1.);
      return flags[0][j] == 0 ||
             !finder.is_apart(bond, share * (vector_at(rotations, i) + vector_at(rotations, j)));
    };
    found.erase(std::remove_if(found.begin(), found.end(), stays), found.end());
    return found;
  }
} // namespace perideal::internal
