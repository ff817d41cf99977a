#pragma once

#include "base/communication.h"
#include "base/threads.h"
#include "material/cohesion.h"
#include "material/series.h"
#include "mechanics/dilatation.h"
#include "mechanics/material_map.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  struct BondData;

  struct BondAt
  {
    unsigned int point, neighbor;
    std::size_t  entry;
  };

  /// On the local points. The last two are null where there is none.
  struct Deformation
  {
    const Field &u, *eigenstrain, *dilatation;
  };

  /**
   * The law of each bond. With the opening o = xi . (u_j - u_i), less |xi|^2 times the mean
   * eigenstrain of its ends, a bond has the energy
   *
   *     stiffness G(rho) / factor^2,      rho = factor o.
   *
   * If it crushes or its stiffness is negative, the factor has the sign of o, so that it softens
   * both ways. The latter would else run away once the bonds round it had broken. With a
   * Dilatation, a bond is two halves side by side, each with an opening of its own.
   */
  class BondMaterials
  {
  public:
    /// One bond, seen from one end, in a given Deformation. Half 0 is that of the near end.
    struct Spring
    {
      /// That of a half is the bond's less its arm times the dilatation at its end.
      double                opening;
      std::array<double, 2> openings, arms, max_stretch;
      double                stiffness, factor, breaking_stretch, plateau;
      const Law            *law;
      bool                  is_broken;

      /// The rho of a half, as far as it can soften it.
      double
      stretch(const int half) const
      {
        return law->properties.softens_in_compression ? std::abs(factor * openings[half]) :
                                                        factor * openings[half];
      }

      /// The energy of a bond whose halves are both like this one, and its derivatives by the
      /// opening.
      Response
      response(int half) const;

      /// The mean of both halves.
      Response
      response() const;

      /// G, G' and G'' of a first loading.
      Response
      envelope(const double rho) const
      {
        return (*law)(rho, 1, breaking_stretch, plateau);
      }
    };

    /// @p bonds must outlive this. Collective.
    BondMaterials(const BondData &bonds, MaterialMap map);

    struct Rescaled
    {
      BondLaw::Scaling scaling;
      bool             crushes;
    };

    /// Gives each bond of the points that are @p due the optional Rescaled that @p of_bond returns
    /// for its BondAt. Collective.
    template <typename OfBond>
    void
    rescale(const std::vector<char> &due, const OfBond &of_bond)
    {
      std::vector<double> cubes(table.n_owned + 1);
      parallel_for_each(table.n_owned, 256, [&](const unsigned int i) {
        if (due[i])
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            if (const std::optional<Rescaled> next = of_bond(BondAt{i, j, entry}))
              cubes[i] = std::max(cubes[i], set_scaling(entry, next->scaling, next->crushes));
          });
      });
      largest_sensitivity =
        global_max(std::max(largest_sensitivity,
                            std::cbrt(*std::max_element(cubes.begin(), cubes.end()))),
                   table.communicator);
    }

    Spring
    spring(std::size_t entry, unsigned int i, unsigned int j, const Deformation &state) const;

    /// Spring::stiffness without its sign.
    double
    rest_tangent(const std::size_t entry) const
    {
      return std::abs(table.coefficients[entry] * stiffnesses[entry]);
    }

    /// Gives a batch to its laws. If there are several, @p indices has each bond's place in `laws`.
    void
    evaluate(Batch &batch, InstructionSet instructions, const Batch::Array &indices) const;

    /// All laws of a body agree in these.
    bool
    softens_in_compression() const
    {
      return laws[0]->properties.softens_in_compression;
    }

    bool
    is_convex() const
    {
      return laws[0]->properties.is_convex;
    }

    /// From the strain that the owned points would have without stress, the one that bonds and
    /// elements feel, on the local points. In plane strain the third direction adds to it.
    /// Collective.
    Field
    in_plane(Field eigenstrain) const;

    const BondTable &table;
    MaterialMap      map;

    /// Whether any law has a memory, on any rank; and whether all have, which makes them linear up
    /// to rho = 1.
    const bool has_memory;
    bool       is_linear_at_first;

    /// The distinct laws, and for each entry the index of its own.
    std::vector<const Law *> laws;
    BondValues               law_indices;
    /// A body has one potential at most, and its other laws are linear near rest. This is its index
    /// and its series, or else -1 and that of a linear law.
    int    potential = -1;
    Series series;
    /// For each entry: g''(0) with the sign of its weight, 1 / r at rho = 1, the rho at which
    /// it breaks, and its plateau. The second is negative if the bond crushes and its weight is
    /// not.
    BondValues stiffnesses, sensitivities, breaking_stretches, plateaus{1};
    /// The largest change of a rho that a unit change of u_j - u_i can make, on any rank.
    double largest_sensitivity = 0;

    /// Unless all materials have the Poisson's ratio of bonds alone.
    std::optional<Dilatation> dilatation;

    /// What may make results wrong, in words.
    std::vector<std::string> warnings;

  private:
    void
    set_bond_laws();

    void
    set_dilatation(const BondData &bonds);

    /// Returns its part in `largest_sensitivity`, cubed.
    double
    set_scaling(std::size_t entry, const BondLaw::Scaling &scaling, bool crushes);

    void
    warn_of_slow_softening();
  };

  // Inline, so that a loop pays only for the members that it reads.
  [[gnu::always_inline]] inline BondMaterials::Spring
  BondMaterials::spring(const std::size_t  entry,
                        const unsigned int i,
                        const unsigned int j,
                        const Deformation &state) const
  {
    AssertIndexRange(entry, table.n_entries());
    Assert(dilatation.has_value() == (state.dilatation != nullptr),
           dealii::ExcMessage("A deformation has a dilatation exactly if the materials have one."));
    // The same bits from either end.
    double opening = 0, square = 0;
    for (int d = 0; d < table.dim; ++d)
      {
        const double xi = table.positions[d][j] - table.positions[d][i];
        opening += xi * (state.u[d][j] - state.u[d][i]);
        square += xi * xi;
      }
    if (state.eigenstrain != nullptr)
      opening -= square * ((*state.eigenstrain)[0][i] + (*state.eigenstrain)[0][j]) / 2;
    const double factor = table.scales[entry] * sensitivities[entry];
    Spring       spring{opening,
                  {{opening, opening}},
                  {},
                  {{table.max_stretch[0][entry], table.max_stretch[dilatation ? 1 : 0][entry]}},
                  std::abs(table.coefficients[entry]) * stiffnesses[entry],
                  factor < 0 && opening >= 0 ? -factor : factor,
                  breaking_stretches[entry],
                  plateaus[entry],
                  laws[static_cast<std::size_t>(law_indices[entry])],
                  table.is_broken(entry)};
    for (int half = 0; half < 2 && dilatation; ++half)
      {
        spring.arms[half] =
          square * (1 + (half == 0 ? 1 : -1) * dilatation->correction->values[entry]);
        spring.openings[half] -= spring.arms[half] * (*state.dilatation)[0][half == 0 ? i : j];
      }
    return spring;
  }
} // namespace perideal::internal
