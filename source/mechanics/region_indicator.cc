#include "mechanics/region_indicator.h"
#include "base/communication.h"

namespace perideal::internal
{
  RegionIndicator::RegionIndicator(const BondData    &data,
                                   BondMaterials     &materials,
                                   const BondTerm    &bonds,
                                   const ElementTerm &elements)
    : data(data)
    , coupling(data.coupling.value())
    , materials(materials)
    , bonds(bonds)
    , elements(elements)
    , compression_softens(materials.softens_in_compression())
    , per_stretch(data.table.make_field(1))
    , per_range(per_stretch)
    , reliefs(per_stretch)
    , least_rho(per_stretch)
    , stretches(per_stretch)
    , of_elements(per_stretch)
  {
    const auto heed = [&](const unsigned int i, const BondLaw &law) {
      per_stretch[0][i] =
        std::max(per_stretch[0][i], 1 / law.softening_stretch(data.table.horizons[0][i]));
      per_range[0][i] = std::max(per_range[0][i], 1 / law.formula().properties.linear_range);
    };
    fail_together(data.table.communicator, [&] {
      for (unsigned int i = 0; i < data.table.n_owned; ++i)
        {
          reliefs[0][i] = materials.map.of_point(i).relief();
          if (data.unbreakable[i])
            continue;
          heed(i, materials.map.of_point(i));
          if (materials.map.laws.size() > 1)
            for (const unsigned int cell : coupling.cells_of[i])
              for (const unsigned int j : coupling.corners[cell])
                heed(i, materials.map.of_bond(i, j));
        }
    });
    per_uniaxial_stretch = per_stretch;
  }

  void
  RegionIndicator::follow(const CrackOnset &onset)
  {
    for (unsigned int i = 0; i < data.table.n_owned; ++i)
      if (const Cohesion *const cohesion = materials.map.of_point(i).cohesion();
          cohesion != nullptr && !data.unbreakable[i])
        {
          // Off the plane of a crack, elements may stay until the stress is on the surface. The
          // power keeps a band from taking in all that is near it, once it grows for one place.
          const Onsets &at  = onset.at(i);
          per_stretch[0][i] = per_uniaxial_stretch[0][i] * cohesion->uniaxial().peak /
                              (at.reserve * std::max(at.largest + at.margin, at.plateau));
          least_rho[0][i] = std::min(std::pow(at.utilization, 4), at.utilization) / per_range[0][i];
        }
  }

  void
  RegionIndicator::measure(const Subdomain &domain, Field &u)
  {
    domain.sweep(u, [&](const Chunk &chunk) {
      elements.largest_stretches(
        chunk, u, bonds.deformation(u).eigenstrain, reliefs, compression_softens, of_elements);
      double *const       rho     = stretches[0];
      const double *const stretch = of_elements[0], *const factor = per_stretch[0],
                          *const there    = coupling.has_elements[0],
                          *const of_bonds = bonds.stretches[0];
      for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; ++i)
        rho[i] =
          std::max(of_bonds[i], there[i] * std::max(factor[i] * stretch[i], least_rho[0][i]));
      return 0.;
    });
  }

  double
  RegionIndicator::largest(const Subdomain &domain, const bool over_range) const
  {
    return domain.max([&](const Chunk &chunk) {
      double most = 0;
      for (std::size_t i = chunk.first_point(), end = chunk.end_point(); i < end; ++i)
        most = std::max(most,
                        coupling.has_elements[0][i] * stretches[0][i] *
                          (over_range ? per_range[0][i] : 1));
      return most;
    });
  }

  double
  RegionIndicator::largest_stretch(const Subdomain &domain, Field &u)
  {
    measure(domain, u);
    return largest(domain, false);
  }

  bool
  RegionIndicator::is_threatened(const Subdomain &domain, Field &u)
  {
    measure(domain, u);
    return largest(domain, true) > 1;
  }

  double
  RegionIndicator::safe_share(const Subdomain   &body,
                              Field             &change,
                              const Field *const eigenstrain_change)
  {
    body.sweep(change, [&](const Chunk &chunk) {
      elements.largest_stretches(
        chunk, change, eigenstrain_change, reliefs, compression_softens, stretches);
      for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
        stretches[0][i] *= per_stretch[0][i];
      return 0.;
    });
    return 0.7 / std::max(largest(body, true), 0.7);
  }

  Field
  RegionIndicator::wider_selection(const Subdomain &body, Field &u)
  {
    // Each growth costs a fit, so on a fine mesh it reaches more horizons ahead.
    const BondTable &table = data.table;
    measure(body, u);
    std::vector<Ball> balls;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (stretches[0][i] * per_range[0][i] > 0.95)
        balls.push_back(
          {table.position(i),
           std::max(
             {1.51 * table.horizons[0][i], 0.043 * data.diameter, 3.1 * table.spacings[0][i]})});
    return coupling.selected_with(table, balls);
  }

  std::vector<SizeSource>
  RegionIndicator::band_growth(const Subdomain &body,
                               Field           &u,
                               const Band      &band,
                               std::vector<Vec> cracked)
  {
    const BondTable &table = data.table;
    measure(body, u);
    std::vector<Ball> threatened;
    std::vector<Vec>  strained;
    // In 3D, one place on a front comes to the rim first, and the rest would each cost a mesh.
    const double nearly = 0.9, soon = table.dim == 3 ? 0.6 : nearly;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        const double threat = coupling.has_elements[0][i] * stretches[0][i] * per_range[0][i];
        if (threat > soon)
          strained.push_back(table.position(i));
        if (threat > nearly)
          threatened.push_back({table.position(i), table.spacings[0][i]});
        else if (stretches[0][i] > 1 || table.is_damaged(i) ||
                 (!data.mirror_damage.empty() && data.mirror_damage[0][i] > 0))
          cracked.push_back(table.position(i));
      }
    return band.growth(threatened, strained, cracked, data.diameter, table.communicator);
  }
} // namespace perideal::internal
