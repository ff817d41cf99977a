#include <perideal/material/influence.h>

#include "base/registry.h"
#include "base/text.h"
#include "material/laws.h"

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// The standard one is made for each material.
    Registry<std::shared_ptr<const Law>> &
    known_cohesive_laws()
    {
      static Registry<std::shared_ptr<const Law>> laws{"cohesive law",
                                                       {{Model().cohesive_law, nullptr}}};
      return laws;
    }

    /// What is wrong with a law, for bonds of one toughness; empty if nothing is.
    std::string
    fault_of(const Law &law, const double toughness)
    {
      const double end = law.breaking_stretch(toughness);
      if (!(end > 1 && std::isfinite(end)))
        return concat("its breaking stretch is ", end, ", but must be above 1");
      std::string fault;
      const auto  expect = [&](const char *const what,
                              const double      rho,
                              const double      reached,
                              const double      needed,
                              const char *const rule) {
        const Response response = law(rho, reached, end);
        const double   found    = what[0] == 'f' ? response.force : response.energy;
        if (fault.empty() && !(std::abs(found - needed) <= 1e-3 * std::abs(needed) + 1e-6))
          fault = concat("at the stretch ",
                         rounded(rho),
                         ", with a `max_stretch` of ",
                         rounded(reached),
                         ", its ",
                         what,
                         " is ",
                         rounded(found),
                         " and not ",
                         rounded(needed),
                         ". ",
                         rule);
      };
      for (const double rho : {-2., 0.5, 1.})
        {
          const char *const rule = "A new bond is linear in compression, and up to a stretch of 1";
          expect("force", rho, 1, rho, rule);
          expect("energy", rho, 1, rho * rho / 2, rule);
        }
      for (const double rho : {1.001 * end, 2 * end})
        {
          expect("force", rho, 1, 0, "No force may be left beyond the breaking stretch");
          expect(
            "energy", rho, 1, toughness, "The area under the whole curve must be the toughness");
        }
      for (const double reached : {(3 + end) / 4, (1 + end) / 2, 2 * end})
        {
          expect("force",
                 reached,
                 reached,
                 law(reached, 1, end).force,
                 "A bond that is reloaded must come back to the force that it had");
          expect("energy",
                 reached * (1 + 1e-9),
                 reached,
                 law(reached, reached, end).energy,
                 "The energy must not jump at `max_stretch`");
          expect(
            "force", 1e-9, reached, 0, "A bond unloads to no stretch, without a permanent opening");
          expect("energy",
                 1e-9,
                 reached,
                 0,
                 "Up to `max_stretch`, the energy is only what the bond would give back");
        }
      expect("force", (1 + end) / 2, 2 * end, 0, "A bond that has broken must not heal");
      for (const double reached : {1., (1 + end) / 2, 2 * end})
        if (const std::string wrong = fault_of_derivatives(
              [&](const double rho) { return law(rho, reached, end); }, -1, 1.5 * end);
            fault.empty() && !wrong.empty())
          fault = concat(wrong, ", with a `max_stretch` of ", rounded(reached));
      return fault;
    }
  } // namespace

  void
  internal::add_cohesive_law(const std::string &name, const std::shared_ptr<const Law> &law)
  {
    for (const double toughness : {1., 7.})
      if (const std::string fault = fault_of(*law, toughness); !fault.empty())
        throw InputError(concat("The cohesive law ",
                                quote(name),
                                " cannot be used for a toughness of ",
                                toughness,
                                ": ",
                                fault,
                                '.'));
    known_cohesive_laws().add(name, law);
  }

  std::vector<std::string>
  cohesive_law_names()
  {
    return known_cohesive_laws().names();
  }

  const Law &
  internal::cohesive_law(const Model &model)
  {
    return *known_cohesive_laws().get(model.cohesive_law);
  }

  double
  internal::strength_over_first_softening(const int    dim,
                                          const Model &model,
                                          const double brittleness)
  {
    const InfluenceFunction &influence = influence_function(model.influence);
    const Law               &law       = cohesive_law(model);
    struct Sample
    {
      double weight, square_cosine, breaking_stretch;
    };
    constexpr int       n_lengths = 6, n_angles = 96;
    std::vector<Sample> bonds;
    for (int i = 0; i < n_lengths; ++i)
      for (int j = 0; j < n_angles; ++j)
        {
          const double s = (i + 0.5) / n_lengths, along = (j + 0.5) / n_angles;
          bonds.push_back({influence(s) * std::pow(s, dim),
                           std::pow(dim == 2 ? std::cos(along * M_PI / 2) : along, 2),
                           law.breaking_stretch(1 / (s * brittleness))});
        }

    // The stress along the load, once the contraction has relieved that across it.
    const auto stress_at = [&](const double stretch) {
      double along = 0, least = -stretch, most = 0;
      for (int k = 0; k < 20; ++k)
        {
          const double lateral = (least + most) / 2;
          double       across  = 0;
          along                = 0;
          for (const auto &[weight, square, breaking] : bonds)
            {
              const double rho   = stretch * square + lateral * (1 - square),
                           force = weight * (rho <= 1 ? rho : law(rho, 1, breaking).force);
              along += force * square;
              across += force * (1 - square);
            }
          (across > 0 ? most : least) = lateral;
        }
      return along;
    };
    // A perfect body would go on to a flat peak. Surfaces and irregular cells start a crack a few
    // percent earlier: where bars on all kinds of meshes break, a third of the stiffness is left.
    constexpr double step = 0.02, stiffness_left = 1. / 3;
    const double     first  = stress_at(1);
    double           stress = first, slope = 1;
    for (double stretch = 1 + step;; stretch += step)
      {
        const double next = stress_at(stretch), next_slope = (next - stress) / (step * first);
        if (!(next_slope > stiffness_left))
          return stress / first +
                 step * ((slope - stiffness_left) / (slope - next_slope) - 0.5) * stiffness_left;
        stress = next;
        slope  = next_slope;
      }
  }
} // namespace perideal
