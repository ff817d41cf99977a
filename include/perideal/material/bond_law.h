#pragma once

#include <perideal/material/potential.h>
#include <perideal/material/softening_curve.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace perideal
{
  namespace internal
  {
    class Cohesion;
    class Law;
  } // namespace internal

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

  enum class CrackFaces
  {
    /// They slide freely, but do not pass through each other.
    contact,
    /// They do not feel each other.
    free
  };

  /// An isotropic solid, in any consistent units.
  struct Material
  {
    double youngs_modulus  = 0;
    double fracture_energy = 0;
    /// Not used in 3D.
    Plane plane = Plane::stress;
    /// From 0 to 0.45. Without it, the ratio is that of bonds alone: see bond_poissons_ratio().
    std::optional<double> poissons_ratio = std::nullopt;
    /// With it, bonds follow a cohesive law with a memory, and not the model's potential.
    std::optional<double> tensile_strength = std::nullopt;
    /// These three need a tensile strength. The first is positive, and not below that.
    std::optional<double> compressive_strength = std::nullopt;
    /// The name of a strength_surface(). Without it, that is "mohr coulomb" with a compressive
    /// strength, and else "rankine".
    const char *strength_surface = nullptr;
    /// The name of a SofteningCurve, in place of "quartic". For a table, call
    /// BondLaw::set_softening().
    const char *softening = nullptr;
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
    /// The law of the materials that have a tensile strength; see register_cohesive_law().
    std::string cohesive_law = "standard";
    /// Those of notches and slits too. Without it they are in contact, unless this is_the_papers().
    std::optional<CrackFaces> crack_faces = std::nullopt;

    /// Whether it has any of the paper's own settings: bonds that soften in compression, break at
    /// their peak, or have constants of their own.
    bool
    is_the_papers() const
    {
      return compression == Compression::softening || breaking == Breaking::peak ||
             potential_height || potential_width;
    }

    bool
    has_contact() const
    {
      return crack_faces ? crack_faces == CrackFaces::contact : !is_the_papers();
    }
  };

  /// The potential g(r) of the scaled strain r = sqrt|xi| S. A bond's energy is kappa g(r).
  class BondLaw
  {
  public:
    /// g(r) = height G(r / peak_strain) / G(infinity), with the shape G that @p model names.
    BondLaw(int dim, Model model, double height, double peak_strain, Plane plane = Plane::stress);

    /// Adds a dilatation term. The shear modulus stays as it is.
    void
    set_poissons_ratio(double ratio);

    /// Replaces the potential by the cohesive law, with the same stiffness and toughness.
    void
    set_tensile_strength(double strength);

    /// For an empty @p name, see Material::strength_surface. Set the tensile strength first.
    void
    set_strength_surface(const std::string    &name,
                         std::optional<double> compressive_strength = std::nullopt);

    /// Set the tensile strength first.
    void
    set_softening(const SofteningCurve &curve);

    /// g, g' and g'' of the potential.
    Response
    operator()(double r) const;

    /// The same for the strain rho = r / r_c, with an energy such that the stiffness is 1.
    Response
    shape(double rho) const;

    /// That of the bodies which it is calibrated for.
    int
    dimension() const
    {
      return dim;
    }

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

    /// mu of the solid that this law makes.
    double
    shear_modulus() const;

    /// In 2D, the stress out of the plane over the sum of the normal stresses in it.
    double
    out_of_plane_ratio() const
    {
      return plane == Plane::strain ? poissons_ratio() : 0;
    }

    /// That stress itself, with an eigenstrain.
    double
    out_of_plane_stress(const double sum_in_plane, const double eigenstrain) const
    {
      return plane == Plane::strain ?
               poissons_ratio() * sum_in_plane - youngs_modulus() * eigenstrain :
               0;
    }

    /// Lame's lambda; in plane stress, the one that holds in the plane.
    double
    lambda() const;

    /// The share of the bonds' own bulk modulus that the dilatation term takes away. It is negative
    /// above the ratio of bonds alone.
    double
    relief() const;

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

    /// The tensile strength, if one is set. Else that which the potential implies: the largest
    /// stress of a uniform uniaxial strain with the elastic lateral contraction.
    double
    strength(double horizon) const;

    bool
    is_cohesive() const
    {
      return tensile_strength.has_value();
    }

    /// The stretch S at which the first bonds of this horizon soften in uniaxial tension.
    double
    softening_stretch(double horizon) const;

    /// Beyond it, a bond would store most of its fracture energy before the tensile
    /// strength is reached. Infinite for a potential.
    double
    largest_horizon() const;

    /// @cond INTERNAL
    /**
     * How much longer than it is a notch acts at its peak load, because bonds of this horizon
     * soften ahead of it. It is 0 for a cohesive law, whose process zone is the material's own.
     */
    double
    crack_extension(double horizon) const;

    /// The law that its bonds follow.
    const internal::Law &
    formula() const
    {
      return *law;
    }

    /// Only with the standard cohesive law.
    const internal::Cohesion *
    cohesion() const
    {
      return standard.get();
    }

    /// What fits the formula to one bond: the r at which rho is 1, the rho at which it breaks, and
    /// its plateau.
    struct Scaling
    {
      double peak_strain, breaking_stretch, plateau = 1;
    };

    Scaling
    scaling(double length, double horizon) const;

    /// "cohesive", or that of the potential.
    std::string
    name() const
    {
      return is_cohesive() ? "cohesive" : choices.potential;
    }
    /// @endcond

  private:
    /// Throws an InputError if there is none, and @p what was to be set.
    const internal::Cohesion &
    required_cohesion(const char *what) const;

    int              dim;
    Plane            plane;
    Model            choices;
    const Potential *form;
    /// The potential as the model has it, and that or the cohesive law.
    const internal::Law                      *smooth, *law;
    double                                    plateau, peak, moment;
    std::optional<double>                     ratio, tensile_strength;
    std::shared_ptr<const internal::Cohesion> standard;
    /// Of a registered cohesive law: pairs of a horizon and its softening stretch.
    std::vector<std::array<double, 2>> limits;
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
