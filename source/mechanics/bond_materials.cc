#include "mechanics/bond_materials.h"
#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_data.h"

#include <deal.II/base/exceptions.h>

namespace perideal::internal
{
  BondMaterials::BondMaterials(const BondData &bonds, MaterialMap materials)
    : table(bonds.table)
    , map(std::move(materials))
    , has_memory(map.has_memory())
    , is_linear_at_first(
        std::all_of(map.laws.begin(),
                    map.laws.end(),
                    [](const BondLaw &law) { return law.formula().properties.has_memory; }))
    , laws{&map.laws[0].formula()}
    , series(*laws[0])
    , stiffnesses(map.laws[0].stiffness())
    , sensitivities(1 / map.laws[0].peak_strain())
    , breaking_stretches(map.laws[0].scaling(bonds.diameter, bonds.diameter).breaking_stretch)
  {
    fail_together(table.communicator, [&] { set_bond_laws(); });
    largest_sensitivity = global_max(largest_sensitivity, table.communicator);
    warn_of_slow_softening();
    set_dilatation(bonds);
  }

  void
  BondMaterials::set_dilatation(const BondData &bonds)
  {
    if (std::all_of(map.laws.begin(), map.laws.end(), [](const BondLaw &law) {
          return law.relief() == 0;
        }))
      return;
    if (!bonds.isotropy_correction)
      bonds.isotropy_correction = std::make_shared<IsotropyCorrection>(
        bonds.is_fitted ? find_isotropy_correction(table, bonds.slack()) : IsotropyCorrection());
    dilatation.emplace(table, bonds.isotropy_correction, stiffnesses, map);
    if (!bonds.isotropy_correction->converged)
      warnings.push_back(
        concat("The bonds could not be weighted alike in all directions: an anisotropy of ",
               rounded(bonds.isotropy_correction->anisotropy, 2),
               " is left, so the stress that goes with the Poisson's ratio may be off by as much. "
               "Thin walls and slivers cause this; use a finer or more even mesh."));
  }

  void
  BondMaterials::set_bond_laws()
  {
    const std::size_t n    = table.n_entries();
    double            cube = 1e-300;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const BondLaw &own   = map.of_bond(i, j);
        const auto     index = std::find(laws.begin(), laws.end(), &own.formula()) - laws.begin();
        if (index == static_cast<int>(laws.size()))
          laws.push_back(&own.formula());
        cube = std::max(cube,
                        set_scaling(entry,
                                    own.scaling(norm(table.position(j) - table.position(i)),
                                                bond_horizon(table.horizons[0][i],
                                                             table.horizons[0][j])),
                                    false));
        law_indices.set(entry, index, n);
        stiffnesses.set(entry, table.is_negative(entry) ? -own.stiffness() : own.stiffness(), n);
      });
    largest_sensitivity = std::cbrt(cube);
    for (std::size_t index = 0; index < laws.size(); ++index)
      if (!laws[index]->properties.has_memory)
        potential = static_cast<int>(index);
    if (potential > 0)
      series = Series(*laws[potential]);
  }

  double
  BondMaterials::set_scaling(const std::size_t       entry,
                             const BondLaw::Scaling &scaling,
                             const bool              crushes)
  {
    const std::size_t n           = table.n_entries();
    const double      sensitivity = 1 / scaling.peak_strain;
    sensitivities.set(entry, crushes && !table.is_negative(entry) ? -sensitivity : sensitivity, n);
    breaking_stretches.set(entry, scaling.breaking_stretch, n);
    plateaus.set(entry, scaling.plateau, n);
    // A rho changes by at most |u_j - u_i| sensitivity / sqrt|xi|, and scale = |xi|^(-3/2).
    return std::abs(table.scales[entry]) * sensitivity * sensitivity * sensitivity;
  }

  void
  BondMaterials::warn_of_slow_softening()
  {
    // An opening crack carries 1.5 (2D) or 2 (3D) times the stress that softens the first bonds.
    const double most = table.dim == 2 ? 2. / 3 : 0.5;
    const double horizon =
      global_min(std::accumulate(table.horizons[0],
                                 table.horizons[0] + table.n_owned,
                                 HUGE_VAL,
                                 [](const double a, const double b) { return std::min(a, b); }),
                 table.communicator);
    for (const BondLaw &law : map.laws)
      if (law.is_cohesive() && law.cohesion() == nullptr && warnings.empty() &&
          law.formula()(2.5, 1, law.scaling(horizon, horizon).breaking_stretch).force > most)
        warnings.push_back(concat(
          "The cohesive law ",
          quote(law.model().cohesive_law),
          " still has more than ",
          rounded(100 * most, 2),
          " % of its peak force at a stretch of 2.5. So damage will spread, and the body will "
          "carry more than its tensile strength. Let the force fall more quickly at first."));
  }

  void
  BondMaterials::evaluate(Batch               &batch,
                          const InstructionSet instructions,
                          const Batch::Array  &indices) const
  {
    if (laws.size() == 1)
      return laws[0]->evaluate(batch, instructions);
    // The law of one bond does all, and the few bonds of other laws follow one by one.
    const double first = indices[0];
    laws[static_cast<std::size_t>(first)]->evaluate(batch, instructions);
    for (unsigned int k = 0; k < batch.size; ++k)
      if (indices[k] != first && batch.stretch[k] != 0)
        batch.set(k,
                  laws[static_cast<std::size_t>(indices[k])]->ratios_at(batch.stretch[k],
                                                                        batch.max_stretch[k],
                                                                        batch.breaking_stretch[k],
                                                                        batch.plateau[k]));
  }

  Field
  BondMaterials::in_plane(Field eigenstrain) const
  {
    if (eigenstrain.empty())
      return eigenstrain;
    for (unsigned int i = 0; i < table.n_owned && table.dim == 2; ++i)
      eigenstrain[0][i] *= 1 + map.of_point(i).out_of_plane_ratio();
    table.halo.update(eigenstrain);
    return eigenstrain;
  }

  Response
  BondMaterials::Spring::response(const int half) const
  {
    if (is_broken)
      return {0, 0, 0};
    const double o      = openings[half];
    const Ratios ratios = law->ratios_at(factor * o, max_stretch[half], breaking_stretch, plateau);
    return {stiffness * o * o / 2 * ratios.energy,
            stiffness * o * ratios.secant,
            stiffness * ratios.tangent};
  }

  Response
  BondMaterials::Spring::response() const
  {
    const Response near = response(0),
                   far  = openings[1] == openings[0] && max_stretch[1] == max_stretch[0] ?
                            near :
                            response(1);
    return {(near.energy + far.energy) / 2,
            (near.force + far.force) / 2,
            (near.tangent + far.tangent) / 2};
  }
} // namespace perideal::internal
