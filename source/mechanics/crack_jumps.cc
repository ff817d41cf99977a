#include "mechanics/crack_jumps.h"
#include "base/communication.h"
#include "mechanics/local_gradient.h"

namespace perideal::internal
{
  namespace
  {
    /// A bond that is being stretched may go this many times as far, and so spend its energy.
    constexpr double grace = 3;

    /// How much of the @p change of a bond @p xi no smooth displacement with that @p gradient
    /// explains. Where the strain is large, so is its variation along a bond.
    double
    jump_in(const Vec &change, const Vec &xi, const Square<3> &gradient)
    {
      Vec jump = change;
      for (int a = 0; a < 3; ++a)
        jump[a] -= dot(to_vec<3>(&gradient[3 * a]), xi);
      return norm(jump) - std::sqrt(squared_norm(strain_of(gradient))) * norm(xi);
    }

    class JumpFinder
    {
    public:
      JumpFinder(const BondMaterials &materials, const Deformation &state)
        : materials(materials)
        , table(materials.table)
        , u(state.u)
        , eigenstrain(state.eigenstrain)
      {
      }

      /// Whether the ends of a bond are too far apart, once the eigenstrain and a smooth
      /// displacement with a @p gradient are taken out.
      bool
      is_apart(const BondAt &bond, const std::optional<Square<3>> &gradient = {}) const
      {
        const unsigned int i = bond.point, j = bond.neighbor;
        const Vec          xi = table.position(j) - table.position(i),
                  change = vector_at(u, j) - vector_at(u, i) - (free_at(i) + free_at(j)) / 2 * xi;
        return is_broken_by(bond,
                            (gradient ? jump_in(change, xi, *gradient) : norm(change)) /
                              (dot(xi, change) > 0 ? grace : 1) / norm(xi));
      }

      /// That of a point's own side of a crack, less the eigenstrain, from its bonds that lead away
      /// from the broken ones.
      std::optional<Square<3>>
      gradient_at(const unsigned int i) const
      {
        // On so few bonds, a point turns like a link: some rotation fits them, whatever the jump.
        if (static_cast<int>(table.n_bonds[i] - table.n_broken[i]) <= table.dim)
          return std::nullopt;
        Vec ahead;
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (table.is_broken(entry))
            ahead = ahead + unit(table.position(j) - table.position(i));
        });
        std::vector<BondAt> behind;
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (!table.is_broken(entry) &&
              dot(unit(table.position(j) - table.position(i)), ahead) <= -0.2 * norm(ahead))
            behind.push_back({i, j, entry});
        });
        // In a corner, some may cross the crack after all. Then no gradient explains them all.
        for (const bool with_all : {true, false})
          {
            const auto    counts = [&](const BondAt &bond) { return with_all || !is_apart(bond); };
            LocalGradient fit(table, u, i);
            for (const BondAt &bond : behind)
              fit.add(bond.neighbor, counts(bond) ? table.coefficients[bond.entry] : 0);
            std::optional<Square<3>> gradient = fit.gradient();
            if (!gradient)
              continue;
            for (int a = 0; a < table.dim; ++a)
              (*gradient)[4 * a] -= free_at(i);
            // If nearly all of them do, one does, but with more tension than any material bears.
            const double tension = extreme_eigenvalues<3>(strain_of(*gradient))[1];
            if (std::none_of(behind.begin(), behind.end(), [&](const BondAt &bond) {
                  return counts(bond) &&
                         (is_apart(bond, gradient) || is_broken_by(bond, tension / grace));
                }))
              return gradient;
          }
        return std::nullopt;
      }

    private:
      bool
      is_broken_by(const BondAt &bond, const double strain) const
      {
        const auto &[i, j, entry] = bond;
        const double length       = norm(table.position(j) - table.position(i));
        if (strain * std::abs(table.scales[entry] * materials.sensitivities[entry]) * length *
              length <=
            materials.breaking_stretches[entry])
          return false;
        // A flat bond on the plane of a crack breaks at a shorter elongation than its law says.
        const BondLaw::Scaling usual = materials.map.of_bond(i, j).scaling(
          length, bond_horizon(table.horizons[0][i], table.horizons[0][j]));
        return strain * std::sqrt(length) > usual.breaking_stretch * usual.peak_strain;
      }

      double
      free_at(const unsigned int i) const
      {
        return eigenstrain != nullptr ? (*eigenstrain)[0][i] : 0;
      }

      const BondMaterials &materials;
      const BondTable     &table;
      const Field         &u;
      const Field *const   eigenstrain;
    };
  } // namespace

  std::vector<BondAt>
  bonds_across_cracks(const BondMaterials &materials, const Deformation &state)
  {
    const BondTable  &table = materials.table;
    const JumpFinder  finder(materials, state);
    Field             on_face = table.make_field(1);
    std::vector<bool> is_near(table.n_local);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if ((on_face[0][i] = table.n_broken[i]) > 0)
        table.for_each_bond(i, [&](std::size_t, const unsigned int j) {
          is_near[i] = is_near[j] = true;
        });
    table.halo.update(on_face);
    std::vector<BondAt> found;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (is_near[i] || table.slices[i / slice_width].touches_halo)
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (on_face[0][i] + on_face[0][j] > 0 && !table.is_broken(entry) &&
              finder.is_apart({i, j, entry}))
            found.push_back({i, j, entry});
        });
    if (!on_any_rank(!found.empty(), table.communicator))
      return {};

    // A rotation moves the ends apart too, and so does the strain of a face that is pressed hard.
    constexpr unsigned int n_entries = 9;
    Field                  gradients = table.make_field(n_entries), is_known = table.make_field(1);
    for (std::size_t k = 0; k < found.size(); ++k)
      if (const unsigned int i = found[k].point; k == 0 || found[k - 1].point != i)
        if (const std::optional<Square<3>> gradient = finder.gradient_at(i))
          {
            for (unsigned int c = 0; c < n_entries; ++c)
              gradients[c][i] = (*gradient)[c];
            is_known[0][i] = 1;
          }
    table.halo.update(gradients);
    table.halo.update(is_known);
    const auto stays = [&](const BondAt &bond) {
      const unsigned int i = bond.point, j = bond.neighbor;
      Square<3>          mean;
      for (unsigned int c = 0; c < n_entries; ++c)
        mean[c] =
          (gradients[c][i] + gradients[c][j]) / std::max(is_known[0][i] + is_known[0][j], 1.);
      return !finder.is_apart(bond, mean);
    };
    found.erase(std::remove_if(found.begin(), found.end(), stays), found.end());
    return found;
  }
} // namespace perideal::internal
