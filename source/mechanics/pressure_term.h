#pragma once

#include <perideal/mechanics/crack_pressure.h>

#include "mechanics/bond_materials.h"
#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /**
   * A pressure p in cracks, by Terzaghi's effective stress. Round a crack that it has reached,
   * bonds are stretched as if by a further hydrostatic tension p, and this term takes back the
   * forces which that would give them if they were intact and linear. So nothing is left where they
   * are, and the full pressure where they are broken. It follows a crack within a solve, and into
   * its tip.
   *
   * Loads come as an *inner strain*: its first component is the eigenstrain, and there is one more
   * for each CrackPressure, over the shear modulus of the first material.
   */
  class PressureTerm final : public EnergyTerm
  {
  public:
    /// @p sources is pressure_sources().
    PressureTerm(const BondMaterials &materials, Field sources);

    /// Finds anew which points each pressure has reached. Those whose largest rho in @p stretches,
    /// if given, is above 1 count as cracked. Collective.
    void
    spread(const Field *stretches = nullptr);

    /// Returns the eigenstrain that bonds are to feel. Both are on the local points. Collective.
    Field
    take(const Field &inner_strain);

    /// That round an owned point.
    double
    pressure_at(const unsigned int point) const
    {
      return pressures[0][point];
    }

    double
    add_gradient(const Chunk &chunk, const Evaluation &evaluation) override;

    const Field sources;

  private:
    /// Adds @p sign times the gradient and the energy that intact, linear bonds have at rest with
    /// an eigenstrain to `forces` and `energies`, near the points with a pressure.
    void
    add_response(const Field &eigenstrain, double sign);

    const BondMaterials &materials;
    const BondTable     &table;
    /// For each local point, the component of the inner strain that acts on it, or 0.
    Field reached;
    Field pressures, forces, energies;
    /// The owned points with a pressure, and those within two bonds of them.
    std::vector<unsigned int> nearby;
  };

  /// For each owned point on the faces of a notch with a pressure, its place in the list plus 1.
  template <int dim>
  Field
  pressure_sources(const Bonds<dim> &bonds, const std::vector<CrackPressure<dim>> &pressures);

  /// The inner strain at the load @p t, without an eigenstrain. Collective.
  template <int dim>
  Field
  inner_strain_of(const Bonds<dim>                      &bonds,
                  const std::vector<CrackPressure<dim>> &pressures,
                  const BondLaw                         &first_law,
                  double                                 t);
} // namespace perideal::internal
