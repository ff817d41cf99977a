#pragma once

#include "mechanics/bond_materials.h"

/// What a converged state does to the bonds for good.
namespace perideal::internal
{
  struct Damage
  {
    std::size_t n_broken = 0;
    /// What the bonds have lost of the energy that they stored.
    double energy = 0;
  };

  /// Has bonds with a memory remember a state, and breaks those past their limit, and those that a
  /// crack has passed. If given,
  /// @p stretches has each point's largest rho, which spares the look at most points. Collective.
  Damage
  update_damage(BondTable           &table,
                const BondMaterials &materials,
                const Deformation   &state,
                const Field         *stretches = nullptr);

  /// How much of its fracture energy a bond has lost for good.
  double
  spent_share(const BondMaterials::Spring &spring);

  /// The gradient of a weighted sum of the bonds' rho. Each counts with the energy that it would
  /// lose if the state lasted. On the owned points.
  Field
  softening_direction(const BondMaterials &materials,
                      const Deformation   &state,
                      const Field         &stretches);
} // namespace perideal::internal
