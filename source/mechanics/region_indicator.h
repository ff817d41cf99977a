#pragma once

#include "bonds/bond_data.h"
#include "mechanics/band_growth.h"
#include "mechanics/bond_term.h"
#include "mechanics/crack_onset.h"
#include "mechanics/element_term.h"

namespace perideal::internal
{
  /// Watches the finite elements and the bonds at them for stretches that would soften bonds, and
  /// so tells where the region of the bonds must grow. All functions are collective.
  class RegionIndicator
  {
  public:
    /// All must outlive this.
    RegionIndicator(const BondData    &data,
                    BondMaterials     &materials,
                    const BondTerm    &bonds,
                    const ElementTerm &elements);

    /// Call when the onsets have changed.
    void
    follow(const CrackOnset &onset);

    /// The largest rho there.
    double
    largest_stretch(const Subdomain &domain, Field &u);

    /// Whether that is so near softening that elements must become bonds.
    bool
    is_threatened(const Subdomain &domain, Field &u);

    /// The largest share of a change that cannot take elements far beyond that.
    double
    safe_share(const Subdomain &body, Field &change, const Field *eigenstrain_change);

    /// Coupling::selected, with all points round those that are about as stretched.
    Field
    wider_selection(const Subdomain &body, Field &u);

    /// The same for a @p band that is refined as it grows. The bonds do not show the @p cracked
    /// places of this rank.
    std::vector<SizeSource>
    band_growth(const Subdomain &body, Field &u, const Band &band, std::vector<Vec> cracked);

  private:
    /// Sets `stretches` to the rho of bonds, or that which the elements' stretch would give.
    void
    measure(const Subdomain &domain, Field &u);

    /// Of `stretches` on the points with elements, over the linear range or over 1.
    double
    largest(const Subdomain &domain, bool over_range) const;

    const BondData      &data;
    const Coupling      &coupling;
    const BondMaterials &materials;
    const BondTerm      &bonds;
    const ElementTerm   &elements;
    const bool           compression_softens;
    /// For each owned point: rho over the stretch, 1 over Law::Properties::linear_range, and
    /// BondLaw::relief().
    Field per_stretch, per_range, reliefs;
    /// The first of them in uniaxial tension, and the rho that stands for the stress of the
    /// CrackOnset.
    Field per_uniaxial_stretch, least_rho;
    Field stretches, of_elements;
  };
} // namespace perideal::internal
