#pragma once

#include "mechanics/cracks.h"
#include "mechanics/damage.h"
#include "mechanics/energy.h"
#include "mechanics/fixture_term.h"
#include "mechanics/mirror_term.h"
#include "mechanics/region_indicator.h"
#include "mechanics/state_registry.h"

namespace perideal::internal
{
  /**
   * One discretization of a body: its bonds, its finite elements, and the Energy that they make.
   * This is the only class that knows which terms there are. It does not change its region; a new
   * one is built beside it, and takes over its state. All functions are collective.
   */
  class DiscreteBody
  {
  public:
    /// If there is an @p earlier one on the same points, this gets its damage and its eigenstrain.
    /// Without @p fixtures, there are none.
    DiscreteBody(std::shared_ptr<BondData>       bonds,
                 MaterialMap                     map,
                 std::shared_ptr<const Fixtures> fixtures = std::make_shared<Fixtures>(),
                 const DiscreteBody             *earlier  = nullptr);

    DiscreteBody(const DiscreteBody &) = delete;
    DiscreteBody &
    operator=(const DiscreteBody &) = delete;

    /// That of the terms.
    void
    declare_state(StateRegistry &state) const;

    /// Call when the state has been set.
    void
    follow_state();

    /// See CrackOnset::anticipate().
    bool
    anticipate(Field &u, bool afresh);

    /// See Cracks::add_pressure(). Call it once at most.
    void
    add_pressure(Field sources);

    /// What the pressure in cracks times their volume comes to, at @p u.
    double
    pressure_times_volume(const Field &u);

    /// From the strain that the owned points would have without stress, which may be empty.
    /// Pressures may follow it; see PressureTerm.
    void
    set_eigenstrain(const Field &strain);

    /// The derivative of the energy along a @p change of the eigenstrain, at @p u and @p strain.
    /// Subtracts that of the gradient from @p force, if it is given.
    double
    eigenstrain_power(const Field &u,
                      const Field &strain,
                      const Field &change,
                      Field       *force = nullptr);

    /// The largest rho that a @p motion from rest would give if bonds were linear; 0 where more
    /// than that motion and the bonds would have a say.
    double
    linear_stretch(Field &motion);

    /// @name These need the last evaluation of the energy to have been at @p u.
    /// @{

    /// The largest rho of an intact bond.
    double
    largest_stretch() const;

    /// Lets the pressure into the cracks that are torn, but which have not been committed.
    void
    flood();

    /// Makes a converged state last. Sets @p softening to its softening_direction(), unless that
    /// is null.
    Damage
    commit(Field &u, Field *softening = nullptr);

    /// See PointFields::stability; it is NaN where a point has no stiffness even at rest.
    Field
    stabilities() const;

    /// Each owned point's half of the energy of its bonds.
    const Field &
    bond_energies() const
    {
      return bond_term->energies;
    }

    /// One bond of an owned point. Not collective.
    BondMaterials::Spring
    spring(const std::size_t  entry,
           const unsigned int i,
           const unsigned int j,
           const Field       &u) const
    {
      return materials.spring(entry, i, j, bond_term->deformation(u));
    }

    /// What the owned points of a chunk show in the output, with the energy of their bonds. Not
    /// collective.
    std::vector<ElementMatrix::PointState>
    states_of(const Chunk &chunk, const Field &u) const;
    /// @}

    /// The largest share of a change of @p u and of the eigenstrain that takes no bond far past its
    /// peak, and no finite element far into the range in which it should be bonds.
    double
    safe_share(const Field &u, Field &change, const Field &eigenstrain_change);

    bool
    is_adaptive() const
    {
      return data->is_adaptive;
    }

    const std::shared_ptr<BondData>       data;
    BondTable                            &table;
    const std::shared_ptr<const Fixtures> fixtures;
    BondMaterials                         materials;
    Cracks                                cracks;

  private:
    Energy::Terms
    terms() const;

    /// Of each point's diagonal block of the tangent.
    Field
    smallest_eigenvalues() const;

    const std::unique_ptr<ElementMatrix> element_matrix;
    const std::shared_ptr<BondTerm>      bond_term;
    const std::shared_ptr<ElementTerm>   element_term;
    Field                                rest_eigenvalues;

  public:
    Energy energy;
    /// Each only if there are any.
    std::shared_ptr<FixtureTerm> rigid;
    std::shared_ptr<MirrorTerm>  mirrors;
    /// Only if there are finite elements.
    std::optional<RegionIndicator> indicator;
  };
} // namespace perideal::internal
