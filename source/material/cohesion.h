#pragma once

#include <perideal/base/geometry.h>
#include <perideal/material/bond_law.h>
#include <perideal/material/strength_surface.h>

#include "base/dense.h"

namespace perideal::internal
{
  struct Onsets;

  /// Where one bond softens. Both stretches are in units of Cohesion::unit_stretch.
  struct Onset
  {
    /// That of a bond along the unit vector @p e: the mean of what its ends say.
    /// One of its halves is stretched more than the whole, by @p skew times the mean of all bonds.
    static Onset
    between(const Onsets &a, const Onsets &b, const Vec &e, double skew);

    /// That of its largest force, and that whose force it drops to before it follows the curve.
    double peak, plateau;
    /// Whether it softens in compression.
    bool crushes = false;
    /// The factor by which its peak is to be higher if it crosses no plane of a crack.
    double reserve = 1;
    /// What it gets beyond that, as compression along a crack shifts to the bonds beside it. It is
    /// the same share of any compression beyond that of the Poisson effect in uniaxial tension.
    double extra = 0;
    /// If it crosses one, the cosine to its normal.
    std::optional<double> cosine = std::nullopt;

    double
    highest() const
    {
      return reserve * peak + extra;
    }
  };

  /// The Onset of the bonds at a point, for all directions.
  struct Onsets
  {
    /// The direction of the tensile traction on a plane. So a normal turns toward the largest
    /// principal stress the more, the more that stands out.
    Vec
    turned(const Vec &normal) const;

    int dim = 0;
    /// The stress as the stretch e . stretches e of a bond, but not beyond the strength surface.
    Square<3> stretches{};
    double    largest = 0, least = 0, mean = 0;
    /// The stress over that on the surface in its direction.
    double utilization = 0;
    /// How much further than that each bond may be stretched, and Onset::plateau.
    double margin = 0, plateau = 1;
    /// The stretch of a bond in whose direction there is no normal stress.
    double neutral = 0;
    /// Onset::reserve.
    double reserve = 1;
    /// Whether compression alone is about to take the stress to the surface.
    bool crushes = false;
  };

  /**
   * How the bonds of a material with a tensile strength meet its strength surface, its softening
   * curve and its toughness.
   *
   * An opening crack loads all bonds that cross it alike, as a hydrostatic tension does. So to
   * carry the stress f_t, they must all have the force that a hydrostatic f_t gives them: their
   * *plateau*. From there they follow the softening curve, and each spends the same energy.
   *
   * Any other stress stretches some bonds further than that before it reaches the surface. These
   * hold on until it does, and then drop to the plateau while the others come up to it. So the body
   * is linear inside the surface, on any mesh, and has its peak on it.
   */
  class Cohesion
  {
  public:
    struct Inputs
    {
      double         tensile_strength, compressive_strength = HUGE_VAL;
      std::string    surface = "rankine";
      SofteningCurve curve   = {};
    };

    /// The stiffness and the toughness are those of @p solid. Throws an InputError if the inputs do
    /// not fit together.
    Cohesion(int dim, Inputs inputs, const BondLaw &solid);

    /// The rho over which a bond drops, for each share of its peak that it loses. It is the whole
    /// number with which the stress on an opening crack stays nearest to f_t, after uniaxial
    /// tension.
    static double
    drop_ratio(const int dim)
    {
      return dim == 2 ? 5 : 4;
    }

    /// The rho over which a bond drops to a @p share of its peak. None takes longer than one along
    /// a uniaxial tension, or compression along a crack would make it harden.
    static double
    drop(const int dim, const double share)
    {
      return drop_ratio(dim) * (1 - std::max(share, 2. / (dim + 1)));
    }

    /// That of a bond along a uniaxial tension. It is also that of all bonds where there is no
    /// stress.
    Onset
    uniaxial() const
    {
      return {(dim + 1) / 2., 1};
    }

    /// In 2D, the last entry of @p stress is that across the plane.
    Onsets
    onsets(const Square<3> &stress) const;

    BondLaw::Scaling
    scaling(double length, double horizon, const Onset &onset) const;

    const int    dim;
    const Inputs inputs;
    const Law   &law;
    /// That of all bonds under a hydrostatic tension of f_t.
    const double unit_stretch;
    /// What a bond spends, times its length, in units of the unit stretch.
    const double toughness;
    const double largest_horizon;
    /// The onsets() of no stress.
    Onsets at_rest;

  private:
    /// The rho at which a bond breaks that is to spend @p energy, in units of the unit stretch.
    double
    breaking_stretch(const Onset &onset, double energy) const;

    double
    utilization(const std::array<double, 3> &principal) const;

    const StrengthSurface &surface;
  };
} // namespace perideal::internal
