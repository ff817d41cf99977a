#include <perideal/base/errors.h>
#include <perideal/material/bond_law.h>
#include <perideal/material/influence.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace perideal
{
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
    , plateau(height)
    , peak(peak_strain)
  {
    if (!(height > 0 && peak_strain > 0 && std::isnormal(stiffness())))
      throw InputError("The material gives no bond law. Its modulus and fracture energy must be "
                       "positive, and in consistent units.");
  }

  Response
  BondLaw::operator()(const double r) const
  {
    const double k = stiffness();
    if (r < 0 && choices.compression == Compression::elastic)
      return {k * r * r / 2, k * r, k};

    const double rho   = std::abs(r) / peak;
    const bool   held  = choices.breaking == Breaking::peak && rho > 1;
    Response     shape = form->shape(held ? 1. : rho);
    if (held)
      shape = {shape.energy + shape.force * (rho - 1), shape.force, 0.};
    return {k * peak * peak * shape.energy,
            (r < 0 ? -k : k) * peak * shape.force,
            k * shape.tangent};
  }

  double
  BondLaw::width() const
  {
    return 1 / (2 * peak * peak);
  }

  double
  BondLaw::breaking_strain() const
  {
    return choices.breaking == Breaking::peak ? peak : form->cutoff * peak;
  }

  double
  BondLaw::stiffness() const
  {
    return plateau / (form->limit * peak * peak);
  }

  double
  BondLaw::shear_modulus() const
  {
    return stiffness() * influence_moment(choices.influence, dim) / (dim + 2);
  }

  double
  BondLaw::poissons_ratio() const
  {
    return bond_poissons_ratio(dim, plane);
  }

  double
  BondLaw::fracture_energy() const
  {
    return plateau * toughness_per_height(dim, choices);
  }

  double
  BondLaw::strength(const double horizon) const
  {
    // sigma = n / sqrt(eps) times the integral of J s^(n - 1/2) <g'(r) cos^2> over s.
    const InfluenceFunction &influence   = influence_function(choices.influence);
    const double             contraction = 1. / (dim + 1);
    const int                n           = 32;
    double                   largest     = 0;
    for (double rho = 0.5; rho < 4; rho += 0.02) // of the longest bond along the load
      {
        double sum = 0;
        for (int i = 0; i < n; ++i)
          for (int j = 0; j < n; ++j)
            {
              const double s = (i + 0.5) / n, along = (j + 0.5) / n;
              const double cosine = dim == 2 ? std::cos(along * M_PI / 2) : along;
              const double r =
                rho * peak * std::sqrt(s) * ((1 + contraction) * cosine * cosine - contraction);
              if (r <= breaking_strain())
                sum += influence(s) * std::pow(s, dim - 0.5) * (*this)(r).force * cosine * cosine;
            }
        largest = std::max(largest, sum);
      }
    return dim * largest / (n * n * std::sqrt(horizon));
  }

  double
  bond_poissons_ratio(const int dim, const Plane plane)
  {
    return dim == 2 && plane == Plane::stress ? 1. / 3 : 1. / 4;
  }

  template <int dim>
  BondLaw
  calibrate(const Material &material, const Model &model)
  {
    const double mu = material.youngs_modulus / (2 + 2 * bond_poissons_ratio(dim, material.plane));
    const double stiffness = (dim + 2) * mu / influence_moment(model.influence, dim);
    const double height =
      model.potential_height.value_or(material.fracture_energy / toughness_per_height(dim, model));
    const double peak = model.potential_width ?
                          1 / std::sqrt(2 * *model.potential_width) :
                          std::sqrt(height / (potential(model.potential).limit * stiffness));
    return {dim, model, height, peak, material.plane};
  }

  template BondLaw
  calibrate<2>(const Material &, const Model &);
  template BondLaw
  calibrate<3>(const Material &, const Model &);
} // namespace perideal
