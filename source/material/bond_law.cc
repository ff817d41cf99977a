#include <perideal/base/errors.h>
#include <perideal/material/bond_law.h>
#include <perideal/material/influence.h>

#include "base/text.h"
#include "material/laws.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace perideal
{
  using internal::Cohesion;

  namespace
  {
    /// G_c / C: what the bonds across a unit area take with them when they break.
    double
    toughness_per_height(const int dim, const Model &model)
    {
      const Potential &form = potential(model.potential);
      const double     taken =
        model.breaking == Breaking::peak ? form.shape(1).energy / form.limit : 1.;
      return taken * 2 * internal::unit_ball_volume(dim - 1) *
             influence_moment(model.influence, dim) / internal::unit_ball_volume(dim);
    }
  } // namespace

  double
  internal::unit_ball_volume(const int n)
  {
    return n == 1 ? 2. : n == 2 ? M_PI : 4 * M_PI / 3;
  }

  BondLaw::BondLaw(const int    dim,
                   Model        model,
                   const double height,
                   const double peak_strain,
                   const Plane  plane)
    : dim(dim)
    , plane(plane)
    , choices(std::move(model))
    , form(&potential(choices.potential))
    , smooth(&internal::potential_law(choices))
    , law(smooth)
    , plateau(height)
    , peak(peak_strain)
    , moment(influence_moment(choices.influence, dim))
  {
    if (!(height > 0 && peak_strain > 0 && std::isnormal(stiffness())))
      throw InputError("The material gives no bond law. Its modulus and fracture energy must be "
                       "positive, and in consistent units.");
  }

  void
  BondLaw::set_poissons_ratio(const double nu)
  {
    if (!(nu >= 0 && nu <= 0.45))
      throw InputError("Poisson's ratio must be from 0 to 0.45.");
    ratio = nu;
  }

  void
  BondLaw::set_tensile_strength(const double stress)
  {
    if (!(stress > 0 && std::isnormal(stress / shear_modulus())))
      throw InputError("The tensile strength must be positive, and in the unit of the modulus.");
    if (choices.breaking != Breaking::softened || choices.compression != Compression::elastic ||
        choices.potential_height || choices.potential_width)
      throw InputError(
        "a tensile strength selects the cohesive law, whose bonds break when they "
        "have softened, stay elastic in compression, and have no potential to size. "
        "Leave the model's breaking, compression and potential as they are by default.");
    if (choices.cohesive_law == Model().cohesive_law)
      {
        Cohesion::Inputs inputs = standard ? standard->inputs : Cohesion::Inputs{};
        inputs.tensile_strength = stress;
        standard                = std::make_shared<Cohesion>(dim, inputs, *this);
      }
    law              = standard ? &standard->law : &internal::cohesive_law(choices);
    tensile_strength = stress;
    if (standard)
      return;
    // The dilatation term is in series with the bonds, so a stress stretches them as if it were
    // absent.
    const double modulus = shear_modulus() * (dim == 2 ? 8. / 3 : 2.5);
    limits.clear();
    constexpr int n = 10;
    for (int k = 0; k <= n; ++k)
      {
        const double brittleness = std::max(std::pow(double(k) / n, 3), 1e-6);
        const double stretch =
          stress / (modulus * internal::strength_over_first_softening(dim, choices, brittleness));
        limits.push_back({{brittleness * plateau / (stiffness() * stretch * stretch), stretch}});
      }
  }

  const Cohesion &
  BondLaw::required_cohesion(const char *const what) const
  {
    if (!is_cohesive())
      throw InputError(internal::concat(what, " needs a tensile strength. Give one."));
    if (!standard)
      throw InputError(internal::concat(what,
                                        " needs the standard cohesive law: ",
                                        internal::quote(choices.cohesive_law),
                                        " has its own peak and curve. Choose one of the two."));
    return *standard;
  }

  void
  BondLaw::set_strength_surface(const std::string          &name,
                                const std::optional<double> compressive_strength)
  {
    Cohesion::Inputs inputs =
      required_cohesion(name.empty() ? "a compressive strength" : "a strength surface").inputs;
    inputs.compressive_strength = compressive_strength.value_or(HUGE_VAL);
    inputs.surface = !name.empty() ? name : compressive_strength ? "mohr coulomb" : "rankine";
    standard       = std::make_shared<Cohesion>(dim, inputs, *this);
  }

  void
  BondLaw::set_softening(const SofteningCurve &curve)
  {
    Cohesion::Inputs inputs = required_cohesion("a softening curve").inputs;
    inputs.curve            = curve;
    standard                = std::make_shared<Cohesion>(dim, inputs, *this);
    law                     = &standard->law;
  }

  double
  BondLaw::softening_stretch(const double horizon) const
  {
    if (!is_cohesive())
      return peak / std::sqrt(horizon);
    if (standard)
      return standard->uniaxial().peak * standard->unit_stretch;
    const auto high = std::find_if(limits.begin() + 1, limits.end() - 1, [&](const auto &limit) {
      return limit[0] >= horizon;
    });
    const auto &[from, first] = *(high - 1);
    const auto &[to, second]  = *high;
    return first + (second - first) * std::clamp((horizon - from) / (to - from), 0., 1.);
  }

  BondLaw::Scaling
  BondLaw::scaling(const double length, const double horizon) const
  {
    if (!is_cohesive())
      return {peak, law->breaking_stretch(form->limit)};
    if (standard)
      return standard->scaling(length, horizon, standard->uniaxial());
    // A joint may be too brittle for its strength, and then keeps its toughness.
    const double energy  = plateau / (stiffness() * length),
                 stretch = std::min(softening_stretch(horizon), std::sqrt(energy));
    return {stretch * std::sqrt(length),
            std::min(law->breaking_stretch(energy / (stretch * stretch)), 1e9)};
  }

  double
  BondLaw::largest_horizon() const
  {
    if (standard)
      return standard->largest_horizon;
    return is_cohesive() ? limits.back()[0] : HUGE_VAL;
  }

  double
  BondLaw::crack_extension(const double horizon) const
  {
    // That of a long cohesive crack with linear softening (Planas and Elices), in units of
    // E' G_c / f_t^2. With the strength that a potential implies, it is in proportion to the
    // horizon.
    constexpr double of_linear_softening = 0.419;
    const double     mu = shear_modulus(), modulus = 4 * mu * (lambda() + mu) / (lambda() + 2 * mu);
    return is_cohesive() ?
             0 :
             of_linear_softening * modulus * fracture_energy() / std::pow(strength(horizon), 2);
  }

  double
  BondLaw::lambda() const
  {
    const double nu = poissons_ratio();
    return !ratio ?
             shear_modulus() :
             2 * shear_modulus() * nu / (1 - (dim == 2 && plane == Plane::stress ? nu : 2 * nu));
  }

  double
  BondLaw::relief() const
  {
    const double share = dim * (1 - lambda() / shear_modulus()) / (dim + 2);
    return std::abs(share) < 1e-9 ? 0 : share;
  }

  Response
  BondLaw::shape(const double rho) const
  {
    return (*smooth)(rho);
  }

  Response
  BondLaw::operator()(const double r) const
  {
    const double   k = stiffness();
    const Response g = shape(r / peak);
    return {k * peak * peak * g.energy, k * peak * g.force, k * g.tangent};
  }

  double
  BondLaw::width() const
  {
    return 1 / (2 * peak * peak);
  }

  double
  BondLaw::breaking_strain() const
  {
    return smooth->breaking_stretch(form->limit) * peak;
  }

  double
  BondLaw::stiffness() const
  {
    return plateau / (form->limit * peak * peak);
  }

  double
  BondLaw::shear_modulus() const
  {
    return stiffness() * moment / (dim + 2);
  }

  double
  BondLaw::poissons_ratio() const
  {
    return ratio.value_or(bond_poissons_ratio(dim, plane));
  }

  double
  BondLaw::fracture_energy() const
  {
    return plateau * toughness_per_height(dim, choices);
  }

  double
  BondLaw::strength(const double horizon) const
  {
    if (tensile_strength)
      return *tensile_strength;
    // sigma = n / sqrt(eps) times the integral of J s^(n - 1/2) <g'(r) cos^2> over s.
    const InfluenceFunction &influence   = influence_function(choices.influence);
    const double             contraction = 1. / (dim + 1);
    const int                n           = 32;
    // The weight and the strain of each bond, where the longest one along the load has rho = 1.
    std::vector<std::array<double, 2>> bonds;
    for (int i = 0; i < n; ++i)
      for (int j = 0; j < n; ++j)
        {
          const double s = (i + 0.5) / n, along = (j + 0.5) / n;
          const double square = std::pow(dim == 2 ? std::cos(along * M_PI / 2) : along, 2);
          bonds.push_back({{influence(s) * std::pow(s, dim - 0.5) * square,
                            peak * std::sqrt(s) * ((1 + contraction) * square - contraction)}});
        }
    const double end = breaking_strain();
    // That rho is sought from 0.5 to 4, first in long steps and then round the best of those.
    double     most = 0, best = 0;
    const auto search = [&](const double first, const double step, const int n_steps) {
      for (int k = 0; k <= n_steps; ++k)
        {
          const double rho = first + k * step;
          double       sum = 0;
          for (const auto &[weight, strain] : bonds)
            sum += rho * strain <= end ? weight * (*this)(rho * strain).force : 0;
          best = sum > most ? rho : best;
          most = std::max(most, sum);
        }
    };
    search(0.5, 0.2, 17);
    search(best - 0.18, 0.02, 18);
    return dim * most / (n * n * std::sqrt(horizon));
  }

  double
  bond_poissons_ratio(const int dim, const Plane plane)
  {
    return dim == 2 && plane == Plane::stress ? 1. / 3 : 1. / 4;
  }

  BondLaw
  internal::joint_law(const BondLaw              &a,
                      const BondLaw              &b,
                      const std::optional<double> fracture_energy,
                      const std::optional<double> tensile_strength)
  {
    const double stiffness = 2 / (1 / a.stiffness() + 1 / b.stiffness());
    const double lesser    = std::min(a.fracture_energy(), b.fracture_energy());
    const double toughness = fracture_energy.value_or(lesser);
    const double height    = a.height() * toughness / a.fracture_energy();
    BondLaw      law(a.dimension(),
                a.model(),
                height,
                a.peak_strain() * std::sqrt(height / a.height() * a.stiffness() / stiffness));

    const BondLaw &weaker =
      !b.is_cohesive() || (a.is_cohesive() && a.strength(0) <= b.strength(0)) ? a : b;
    double strength = weaker.is_cohesive() ?
                        weaker.strength(0) * std::sqrt(std::min(toughness / lesser, 1.)) :
                        HUGE_VAL;
    if (strength = tensile_strength.value_or(strength); strength != HUGE_VAL)
      law.set_tensile_strength(strength);
    if (const Cohesion *const like = weaker.cohesion())
      {
        law.set_strength_surface(like->inputs.surface,
                                 std::max(like->inputs.compressive_strength, strength));
        law.set_softening(like->inputs.curve);
      }
    return law;
  }

  template <int dim>
  BondLaw
  calibrate(const Material &material, const Model &model)
  {
    const double mu =
      material.youngs_modulus /
      (2 + 2 * material.poissons_ratio.value_or(bond_poissons_ratio(dim, material.plane)));
    const double stiffness = (dim + 2) * mu / influence_moment(model.influence, dim);
    const double height =
      model.potential_height.value_or(material.fracture_energy / toughness_per_height(dim, model));
    const double peak = model.potential_width ?
                          1 / std::sqrt(2 * *model.potential_width) :
                          std::sqrt(height / (potential(model.potential).limit * stiffness));
    BondLaw      law(dim, model, height, peak, material.plane);
    if (material.poissons_ratio)
      law.set_poissons_ratio(*material.poissons_ratio);
    if (material.tensile_strength)
      law.set_tensile_strength(*material.tensile_strength);
    if (material.compressive_strength || material.strength_surface != nullptr)
      law.set_strength_surface(material.strength_surface != nullptr ? material.strength_surface :
                                                                      "",
                               material.compressive_strength);
    if (material.softening != nullptr)
      law.set_softening(material.softening);
    return law;
  }

  template BondLaw
  calibrate<2>(const Material &, const Model &);
  template BondLaw
  calibrate<3>(const Material &, const Model &);
} // namespace perideal
