#pragma once

#include "mechanics/bond_materials.h"
#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /// The energy of the bonds and of the dilatation; see BondMaterials. These are the kernels of
  /// every law.
  class BondTerm : public EnergyTerm
  {
  public:
    /// For the best instruction set that the processor has. @p materials must outlive it.
    /// Collective.
    static std::shared_ptr<BondTerm>
    make(const BondMaterials &materials);

    /// With the dilatation of the last evaluation, which must have been at @p u.
    virtual Deformation
    deformation(const Field &u) const = 0;

    /// Of each point's last evaluation: the largest rho among its intact bonds; and its half of
    /// their energy, unless that evaluation was confined to a part.
    Field stretches, energies;
  };

  /**
   * Finds the dilatation that goes with a displacement, on the local points, starting from the
   * values that it has. It stops once the error in the rho of a potential is about the
   * square of @p tolerance. Returns whether it converged. Collective.
   */
  bool
  solve_dilatation(const BondMaterials &materials,
                   const Subdomain     &domain,
                   Field               &u,
                   const Field         *eigenstrain,
                   double               tolerance,
                   Field               &dilatation);
} // namespace perideal::internal
