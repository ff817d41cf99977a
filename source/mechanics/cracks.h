#pragma once

#include "mechanics/contact_term.h"
#include "mechanics/crack_onset.h"
#include "mechanics/pressure_term.h"

namespace perideal::internal
{
  /**
   * All that depends on where the cracks of a body are: the peaks of its bonds, the contact of its
   * faces, and the pressure on them. The solver and the BondAssembler each have one. All functions
   * are collective.
   */
  class Cracks
  {
  public:
    /// Both must outlive this.
    Cracks(BondData &bonds, BondMaterials &materials);

    Cracks(const Cracks &) = delete;
    Cracks &
    operator=(const Cracks &) = delete;

    /// Call when bonds have broken or softened; see PressureTerm::spread().
    void
    follow_damage(const Field *stretches = nullptr);

    /// Call when the state in the table has been set.
    void
    follow_state();

    /// See pressure_sources(). Returns the new term.
    std::shared_ptr<EnergyTerm>
    add_pressure(Field sources);

    /// From the owned points; see PressureTerm.
    void
    set_inner_strain(const Field &strain);

    /// Those that there are.
    std::vector<std::shared_ptr<EnergyTerm>>
    terms() const;

    /// Whether there are any faces with contact. Not collective.
    bool
    can_touch() const
    {
      return lips || (faces && !faces->faces.normals.empty());
    }

    /// Whether faces were pressed in the last evaluation: anywhere, or at an owned point. Not
    /// collective.
    bool
    are_touching() const;

    bool
    is_pressed(const unsigned int point) const
    {
      return faces && faces->is_pressed(point);
    }

    /// As it was set; that as BondMaterials::in_plane(); and the eigenstrain that bonds feel with
    /// the pressure. All are empty if there is none.
    Field inner_strain, eigenstrain, of_bonds;
    /// 1 on the local points that touch nothing; or empty.
    Field loose;

    std::optional<CrackOnset>     onset;
    std::shared_ptr<ContactTerm>  faces, lips;
    std::shared_ptr<PressureTerm> pressure;

  private:
    const BondData      &bonds;
    const BondMaterials &materials;
  };
} // namespace perideal::internal
