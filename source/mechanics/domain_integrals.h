#pragma once

#include "mechanics/crack_survey.h"
#include "mechanics/discrete_body.h"

namespace perideal::internal
{
  /// What the field round a Station says of its tip.
  struct TipField
  {
    /// J, and the stress intensity factors.
    double release_rate = 0;
    Vec    intensity;
    /// How far ahead of the station the sharp crack ends that has this field.
    double offset = 0;
  };

  /**
   * The domain integrals of Eshelby's tensor P = grad u^T sigma - W I, over a ring of cells round a
   * tip where the body is linear. The displacement is interpolated in the cells, whether they have
   * bonds or not. With a virtual motion q of the material that is 1 inside the ring and 0 outside,
   * P : grad q gives
   *
   * - J, if q is a translation in the direction of the crack;
   * - J times the offset of the tip, if q is an expansion about the station.
   *
   * The interaction integrals with Williams' fields divide J among the three modes.
   */
  class DomainIntegrals
  {
  public:
    /// All must outlive this, and the last evaluation of the energy must have been at @p u. @p
    /// areas are the N_i of the owned points. Collective.
    DomainIntegrals(const DiscreteBody      &body,
                    const Coupling          &cells,
                    Field                   &u,
                    const Field             &applied,
                    const std::vector<Site> &sites,
                    const std::vector<Vec>  &areas);

    /// There is none for a station that has no room for a ring. Collective.
    std::vector<std::optional<TipField>>
    at(const std::vector<Station> &stations) const;

  private:
    struct Domain;
    struct Sums;

    std::optional<Domain>
    domain_of(const Station &station) const;

    /// Of the uniform part of the load on the faces, and of the eigenstrain. Collective.
    void
    find_uniform_state(Domain &domain) const;

    bool
    is_cut(unsigned int cell) const;

    template <int dim>
    void
    add_cell(const Domain &domain, unsigned int cell, Sums &sums) const;

    TipField
    field_of(const Domain &domain, const Sums &sums) const;

    const DiscreteBody      &body;
    const BondTable         &table;
    const Coupling          &cells;
    const Field             &u, &applied;
    const std::vector<Site> &sites;
    const std::vector<Vec>  &areas;
    /// The applied force and N_i, over the volume of each local point.
    Field force_density, area_density;
  };
} // namespace perideal::internal
