#pragma once

#include "bonds/bond_table.h"
#include "mechanics/material_map.h"

#include <memory>

namespace perideal::internal
{
  /**
   * The mean stretch of a point's bonds is its dilatation only if they weigh all directions alike,
   * which they do not at a surface or on an irregular mesh. So the halves of a bond count with
   * 1 + c and 1 - c. That leaves their sum alone, and so the forces of a uniform strain.
   */
  struct IsotropyCorrection
  {
    /// c for each entry.
    BondValues values = BondValues();
    /// The largest that is left at a point, and whether that is negligible.
    double anisotropy = 0;
    bool   converged  = true;
  };

  /// The least that makes every point isotropic. It exists for fitted weights. It is found from
  /// zero also after a region has grown, so that a resumed run finds the same. See
  /// BondData::slack(). Collective.
  IsotropyCorrection
  find_isotropy_correction(const BondTable &table, double slack, int max_iterations = 1000);

  /**
   * For a Poisson's ratio of its own, each point has a dilatation p, and the half of a bond at that
   * point has the opening o - arm p, with arm = |xi|^2 (1 + c). The point adds bulk p^2 / 2 to the
   * energy, and p makes that stationary. This is a volumetric spring in series with the bonds:
   * whatever the ratio, they carry the stress as they would alone, and where they are broken
   * nothing does.
   */
  struct Dilatation
  {
    Dilatation(const BondTable                          &table,
               std::shared_ptr<const IsotropyCorrection> correction,
               const BondValues                         &stiffnesses,
               const MaterialMap                        &map);

    std::shared_ptr<const IsotropyCorrection> correction;
    /// Of the owned points.
    Field bulk;
    /// For finding p.
    int max_iterations = 100;
  };
} // namespace perideal::internal
