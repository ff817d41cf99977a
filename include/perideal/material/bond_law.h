#pragma once

#include <perideal/material/potential.h>

#include <optional>
#include <string>

namespace perideal
{
  enum class Plane
  {
    stress,
    strain
  };

  enum class Compression
  {
    /// g''(0) r^2 / 2 for r < 0.
    elastic,
    /// The same law as in tension; bonds break in compression too.
    softening
  };

  enum class Breaking
  {
    /// A bond breaks once it carries no force.
    softened,
    /// A bond breaks past its peak force, and holds that force until then.
    peak
  };

  /// An isotropic solid, in any consistent units.
  struct Material
  {
    double youngs_modulus  = 0;
    double fracture_energy = 0;
    /// Not used in 3D.
    Plane plane = Plane::stress;
  };

  /// The choices that turn a material into a bond law.
  struct Model
  {
    std::string potential   = "exponential";
    std::string influence   = "linear";
    Compression compression = Compression::elastic;
    Breaking    breaking    = Breaking::softened;
    /// C, in place of that from the fracture energy.
    std::optional<double> potential_height = std::nullopt;
    /// beta = 1 / (2 r_c^2), in place of that from the stiffness and C.
    std::optional<double> potential_width = std::nullopt;
  };

  /// The potential g(r) of the scaled strain r = sqrt|xi| S. A bond's energy is kappa g(r).
  class BondLaw
  {
  public:
    /// g(r) = height G(r / peak_strain) / G(infinity), with the shape G that @p model names.
    BondLaw(int dim, Model model, double height, double peak_strain, Plane plane = Plane::stress);

    /// g, g' and g''.
    Response
    operator()(double r) const;

    const Model &
    model() const
    {
      return choices;
    }

    /// C = g(infinity).
    double
    height() const
    {
      return plateau;
    }

    /// beta = 1 / (2 r_c^2).
    double
    width() const;

    /// r_c, where the force peaks.
    double
    peak_strain() const
    {
      return peak;
    }

    /// The r past which a bond breaks.
    double
    breaking_strain() const;

    /// g''(0).
    double
    stiffness() const;

    /// mu = lambda of the solid that this law makes.
    double
    shear_modulus() const;

    /// In 2D, the stress out of the plane over the sum of the normal stresses in it.
    double
    out_of_plane_ratio() const
    {
      return plane == Plane::strain ? 0.25 : 0;
    }

    double
    poissons_ratio() const;

    double
    youngs_modulus() const
    {
      return 2 * shear_modulus() * (1 + poissons_ratio());
    }

    /// G_c of the solid that this law makes.
    double
    fracture_energy() const;

    /// The largest stress of a uniform uniaxial strain with the elastic lateral contraction.
    double
    strength(double horizon) const;

  private:
    int              dim;
    Plane            plane;
    Model            choices;
    const Potential *form;
    double           plateau, peak;
  };

  /// The ratio that bonds alone give: 1/3 in plane stress, else 1/4.
  double
  bond_poissons_ratio(int dim, Plane plane);

  /**
   * The law that has the material's stiffness and toughness. With M the integral of s^n J(s),
   *
   *     g''(0) = (n + 2) mu / M,      C = G_c omega_n / (2 omega_(n-1) M).
   */
  template <int dim>
  BondLaw
  calibrate(const Material &material, const Model &model = {});

  namespace internal
  {
    /// omega_n, for n = 1, 2, 3.
    double
    unit_ball_volume(int n);
  } // namespace internal
} // namespace perideal
