#include <perideal/base/errors.h>

#include "base/text.h"
#include "material/cohesion.h"
#include "material/laws.h"

namespace perideal::internal
{
  namespace
  {
    using Stresses = std::array<double, 3>;

    /// The share of its fracture energy that a bond may store in uniaxial tension. In 3D, its drop
    /// takes a fourth of that again, and little is left for the curve.
    constexpr double most_stored = 2. / 3;

    /// The largest first. In 2D, those in the plane and then that across it.
    Stresses
    principal_stresses(const int dim, const Square<3> &stress)
    {
      if (dim == 2)
        {
          const auto [least, largest] =
            extreme_eigenvalues<2>({{stress[0], stress[1], stress[3], stress[4]}});
          return {{largest, least, stress[8]}};
        }
      const auto [least, largest] = extreme_eigenvalues<3>(stress);
      return {{largest, stress[0] + stress[4] + stress[8] - largest - least, least}};
    }

    double
    stretch_along(const Onsets &at, const Vec &e)
    {
      const Square<3> &s        = at.stretches;
      const double     in_plane = e[0] * (s[0] * e[0] + 2 * s[1] * e[1]) + s[4] * e[1] * e[1];
      return at.dim == 2 ? in_plane :
                           in_plane + e[2] * (2 * (s[2] * e[0] + s[5] * e[1]) + s[8] * e[2]);
    }
  } // namespace

  Vec
  Onsets::turned(const Vec &normal) const
  {
    // Compression counts as if the least stress were zero.
    const double zero = std::min(neutral, least);
    Vec          traction;
    for (int a = 0; a < dim; ++a)
      traction[a] = dot(to_vec<3>(&stretches[3 * a]), normal) - zero * normal[a];
    return unit(traction);
  }

  Onset
  Onset::between(const Onsets &a, const Onsets &b, const Vec &e, const double skew)
  {
    const double at_a = stretch_along(a, e), at_b = stretch_along(b, e),
                 more = std::abs(skew * (a.mean + b.mean));
    if (a.crushes && b.crushes && at_a + at_b < 0)
      {
        // On the surface, the bonds that are pressed half as much as the most, or more, all peak.
        const double scale   = 1 / std::min(a.utilization, 1.) + 1 / std::min(b.utilization, 1.),
                     plateau = -scale * (a.least + b.least) / 8;
        return {std::max(scale * (more - (at_a + at_b)) / 4, plateau), plateau, true};
      }
    const double plateau = (a.plateau + b.plateau) / 2, reserve = (a.reserve + b.reserve) / 2;
    return {std::max(((at_a + at_b) + (a.margin + b.margin) + more) / 2, plateau),
            plateau,
            false,
            reserve,
            (reserve - 1) * std::max(-(a.least + b.least) / 2 - 0.5, 0.)};
  }

  Cohesion::Cohesion(const int dim, Inputs given, const BondLaw &solid)
    : dim(dim)
    , inputs(std::move(given))
    , law(standard_cohesive_law(dim, inputs.curve))
    , unit_stretch(inputs.tensile_strength / ((dim + 2) * solid.shear_modulus()))
    , toughness(solid.height() / (solid.stiffness() * unit_stretch * unit_stretch))
    , largest_horizon(2 * most_stored * toughness / (uniaxial().peak * uniaxial().peak))
    , surface(strength_surface(inputs.surface))
  {
    if (!(inputs.compressive_strength >= inputs.tensile_strength))
      throw InputError(
        concat("the compressive strength of ",
               inputs.compressive_strength,
               " is below the tensile strength of ",
               inputs.tensile_strength,
               ". Such a material would crush or yield before it cracks, which this "
               "model does not describe. Give it as a positive number, in the same unit."));
    if (std::isinf(inputs.compressive_strength) &&
        (inputs.surface == "mohr coulomb" || inputs.surface == "drucker prager"))
      throw InputError(
        concat("the strength surface ",
               quote(inputs.surface),
               " goes through a compressive strength. Give one, or choose rankine."));
    at_rest = onsets({});
  }

  double
  Cohesion::utilization(const Stresses &principal) const
  {
    Stresses sorted = principal;
    std::sort(sorted.begin(), sorted.end(), std::greater<>());
    const auto excess = [&](const double share) {
      return surface({{sorted[0] / share, sorted[1] / share, sorted[2] / share}},
                     inputs.tensile_strength,
                     inputs.compressive_strength) -
             1;
    };
    // Most surfaces are in proportion to the stress, and are their own answer.
    constexpr double least = 1e-3, most = 1e3;
    const double     guess = excess(1) + 1;
    if (guess > least ? std::abs(excess(guess)) < 1e-9 : !(excess(least) > 0))
      return guess > least ? guess : 0;
    double low = least, high = most;
    for (int k = 0; k < 30; ++k)
      (excess(std::sqrt(low * high)) < 0 ? high : low) = std::sqrt(low * high);
    return high;
  }

  Onsets
  Cohesion::onsets(const Square<3> &stress) const
  {
    const Stresses principal = principal_stresses(dim, stress);
    Onsets         result;
    result.utilization = utilization(principal);
    const double scale = 1 / (std::max(result.utilization, 1.) * inputs.tensile_strength),
                 trace = principal[0] + principal[1] + (dim == 3 ? principal[2] : 0);
    const auto stretch = [&](const double normal, const double sum) {
      return scale * ((dim + 2) * normal - sum) / 2;
    };
    for (int a = 0; a < dim; ++a)
      for (int b = 0; b < dim; ++b)
        result.stretches[3 * a + b] = stretch(stress[3 * a + b], a == b ? trace : 0);
    result.largest = stretch(principal[0], trace);
    result.dim     = dim;
    result.neutral = stretch(0, trace);
    result.mean    = stretch(trace / dim, trace);
    result.least   = stretch(principal[dim - 1], trace);

    // Far from the surface, a stress says little of where it will reach it. So the peaks go over
    // from those of this stress to that of uniaxial tension. Their error is of second order in
    // `rest`.
    const double rest = std::max(1 - result.utilization, 0.);
    result.margin     = rest * (std::max(result.largest, 0.) + rest * uniaxial().peak);
    // A bond needs some force to spend its energy with.
    constexpr double least_plateau = 0.02;
    result.plateau = std::max(scale * std::max(principal[0], 0.) + rest, least_plateau);
    // A reserve only guides a crack: it changes neither strength nor toughness. The split disk
    // needs 0.3.
    constexpr double most_reserve = 0.5;
    if (principal[0] > 0)
      result.reserve =
        1 + most_reserve * (1 - rest) * std::min(1 - principal[1] / principal[0], 1.);
    // Without tension, no bond would ever soften, or the others would carry on without it.
    result.crushes =
      result.utilization > 0.7 &&
      utilization(
        {{std::min(principal[0], 0.), std::min(principal[1], 0.), std::min(principal[2], 0.)}}) >
        0.98 * result.utilization;
    return result;
  }

  double
  Cohesion::breaking_stretch(const Onset &onset, const double energy) const
  {
    // What compression along a crack adds to a peak is given back by the bonds that it has pressed.
    // And a bond that crushes is as ductile as one in tension.
    const double plateau = onset.crushes ? 1 : onset.plateau, scale = plateau / onset.plateau;
    const double peak   = onset.reserve * std::min(scale * onset.peak, uniaxial().peak * plateau),
                 excess = peak - plateau;
    const double left   = energy - peak * peak / 2 - excess * peak * drop(dim, plateau / peak) / 3;
    const double slant =
      onset.cosine && !onset.crushes ? *onset.cosine / (dim == 2 ? M_PI / 4 : 2. / 3) : 1;
    const double tail =
      slant * (law.breaking_stretch(0.5 + left / plateau) - 1) / (scale * onset.highest());
    return 1 + std::max({tail, drop(dim, onset.plateau / onset.highest()), 0.5});
  }

  BondLaw::Scaling
  Cohesion::scaling(const double length, const double horizon, const Onset &onset) const
  {
    Onset held = onset;
    if (onset.reserve * onset.reserve * horizon > largest_horizon)
      held.reserve = std::sqrt(std::max(largest_horizon / horizon, 1.));
    // A joint may be too brittle for its strength, and then keeps its toughness.
    const double shortened =
      horizon > largest_horizon ? length * largest_horizon / horizon : length;
    return {held.highest() * unit_stretch * std::sqrt(shortened),
            std::min(breaking_stretch(held, toughness / shortened), 1e9),
            held.plateau / held.highest()};
  }
} // namespace perideal::internal
