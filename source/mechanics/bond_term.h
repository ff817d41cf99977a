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

    /// Sets the largest rho among the intact bonds of each point, and returns the largest of all.
    virtual double
    largest_stretches(const Chunk &chunk, const Field &u, Field &stretches) const = 0;

    /// With the dilatation of the last evaluation, which must have been at @p u.
    virtual Deformation
    deformation(const Field &u) const = 0;
  };

  /**
   * Finds the dilatation that goes with a displacement, on the local points, starting from the
   * values that it has. It stops once a step changes no rho of a potential by more than
   * @p tolerance; the error is then its square. Returns whether it converged. Collective.
   */
  bool
  solve_dilatation(const BondMaterials &materials,
                   const Subdomain     &domain,
                   Field               &u,
                   const Field         *eigenstrain,
                   double               tolerance,
                   Field               &dilatation);
} // namespace perideal::internal
