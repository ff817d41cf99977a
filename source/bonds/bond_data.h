#pragma once

#include "bonds/coupling.h"
#include "bonds/face_links.h"
#include "bonds/surface_shares.h"

#include <memory>

namespace perideal::internal
{
  struct IsotropyCorrection;

  /// What a Bonds object holds, and the mechanics works on.
  struct BondData
  {
    BondTable table;
    /// Only with a region.
    std::optional<Coupling> coupling;
    bool                    is_adaptive = false, may_widen = false;

    /// Of the body.
    double thickness = 1, diameter = 0;

    /// Of the local points.
    std::vector<std::array<dealii::types::global_dof_index, 3>> dofs;
    /// Site::inward of the halo.
    std::vector<Vec> halo_inward;
    /// For each owned point, whether Bonds::make_unbreakable() has selected it.
    std::vector<bool> unbreakable;

    /// Set by fit_weights().
    bool       is_fitted = false;
    AreaShifts area_shifts;
    /// It depends on the fitted weights alone, so it is kept from its first use.
    mutable std::shared_ptr<const IsotropyCorrection> isotropy_correction;
    /// See BondRegion::bond_share.
    std::function<double(const Vec &)> bond_share = {};

    /// Once a notch has been cut: for each owned point that has bonds across one, its normal there,
    /// toward the other side. It has no particular length.
    Field     notch_normals = {};
    FaceLinks slit_lips     = {};
    /// With a plane of symmetry: for each owned point, the share of its hold on it that it has
    /// lost.
    Field mirror_damage = {};

    /// How many times the usual tolerance the weights and their isotropy are found to. A band is
    /// fitted anew at each growth, and the last digits would take much of that time.
    double
    slack() const
    {
      return !bond_share ? 1 : table.dim == 2 ? 10 : 100;
    }

    /// What corner @p k of face @p f of the @p surface has of its area, under a uniform traction.
    double
    area_of(const std::vector<SurfaceFace> &surface, const std::size_t f, const int k) const
    {
      double area = area_shifts.empty() ? 0 : area_shifts[f][k];
      for (int q = 0; q < surface[f].n_corners; ++q)
        area += surface[f].quadrature_point(q).weights[k];
      return thickness * area;
    }

    /// Whether an owned point has bonds that can break, or may get some as the region grows.
    bool
    may_break(const unsigned int point) const
    {
      return (is_adaptive || table.n_bonds[point] > 0) && !unbreakable[point];
    }
  };
} // namespace perideal::internal
