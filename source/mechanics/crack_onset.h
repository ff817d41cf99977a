#pragma once

#include "bonds/bond_data.h"
#include "bonds/symmetry_plane.h"
#include "material/cohesion.h"
#include "mechanics/bond_materials.h"
#include "mechanics/crack_planes.h"
#include "mechanics/subdomain.h"

namespace perideal::internal
{
  /**
   * Sets the peaks of the bonds that have a Cohesion, so that cracks start on the strength surface,
   * and normal to the largest principal stress.
   *
   * The peaks follow from the stress at each point, and from the CrackPlanes. Both are fixed during
   * a solve, so that each solve minimizes an energy, and for good once a bond of the point has
   * softened. They are kept in the BondTable. All functions are collective.
   */
  class CrackOnset
  {
  public:
    /// Whether any bond can have a Cohesion.
    static bool
    is_needed(const BondMaterials &materials);

    /// Both must outlive this.
    CrackOnset(BondData &bonds, BondMaterials &materials);

    /**
     * Takes the stress of @p u, extends the planes of the cracks by it, and lays one more through
     * the worst place that is beyond the surface and near none. Returns whether there was one.
     * @p eigenstrain is BondMaterials::in_plane(), or null. Planes on which nothing has softened
     * are dropped first if this is to start @p afresh.
     */
    bool
    anticipate(Field &u, const Field *eigenstrain, bool afresh);

    /// Call when the state in the table has been set.
    void
    follow_state();

    /// Of the points that can break; see at().
    double
    largest_utilization() const;

    /// Of a local point. They are those of no stress while it is far from the surface.
    const Onsets &
    at(const unsigned int point) const
    {
      return onsets[point];
    }

    Square<3>
    stress_at(unsigned int point) const;

    /// A crack near one of these and along it is to be in it.
    std::vector<SymmetryPlane> mirrors;

  private:
    void
    lay_mirrors(const std::vector<char> &frozen);

    Onsets
    onsets_at(const Cohesion &cohesion, unsigned int point) const;

    void
    set_stress(unsigned int point, const Square<3> &gradient, double eigenstrain);

    /// Returns for each owned point whether it is frozen.
    std::vector<char>
    update_stress(Field &u, const Field *eigenstrain);

    void
    update_onsets();

    bool
    lay_plane(const std::vector<char> &frozen, bool is_guess);

    void
    update_peaks();

    BondData           &bonds;
    BondTable          &table;
    BondMaterials      &materials;
    const Subdomain     body;
    CrackPlanes         planes;
    std::vector<Onsets> onsets;
    /// For each local point, whether its onsets have changed since the peaks were set.
    std::vector<char> changed;
    /// For each, whether it may have a bond to another rank or material, whose changes it would
    /// miss.
    std::vector<char> always_due;
    /// What the onsets and the peaks were last set from.
    Field stress_of_onsets, planes_of_peaks;
  };
} // namespace perideal::internal
