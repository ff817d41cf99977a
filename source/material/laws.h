#pragma once

#include <perideal/material/bond_law.h>
#include <perideal/material/cohesive_law.h>

#include "material/cohesion.h"

#include <array>
#include <cmath>

/// The laws that come with the library, one in each file of laws/, and the lists of all laws.
namespace perideal::internal
{
  /// The formula of a potential, from the model's choices and a shape, which has operator()(rho)
  /// for rho >= 0 and a `cutoff`. With @p holds, the force stays at its peak past rho = 1.
  template <typename Shape, bool holds>
  struct WithoutMemory
  {
    Ratios
    operator()(const double stretch, double, double, double) const
    {
      const double rho = stretch > 0 ? stretch : -compression * stretch;
      if (!holds || rho <= 1)
        return shape(rho);
      const double inverse = 1 / rho;
      return {(at_peak.energy + 2 * at_peak.secant * (rho - 1)) * inverse * inverse,
              at_peak.secant * inverse,
              0};
    }

    double
    breaking_stretch(double) const
    {
      return holds ? 1 : shape.cutoff;
    }

    Shape shape;
    /// 1 if compression softens, else 0.
    double compression;
    Ratios at_peak = shape(1);
  };

  /// A potential, and its laws by Compression and Breaking.
  struct PotentialLaws
  {
    Potential                                                form;
    std::array<std::array<std::shared_ptr<const Law>, 2>, 2> laws;
  };

  /// @p limit is G at infinity.
  template <typename Shape>
  PotentialLaws
  make_potential(const Shape &shape, const double limit)
  {
    PotentialLaws result;
    for (const Compression compression : {Compression::elastic, Compression::softening})
      {
        using Softened       = WithoutMemory<Shape, false>;
        using Held           = WithoutMemory<Shape, true>;
        const bool   softens = compression == Compression::softening;
        const double share   = softens ? 1 : 0;
        // A potential is softer than finite elements long before its peak.
        result.laws[static_cast<int>(compression)] = {
          {std::make_shared<LawOf<Softened>>(Softened{shape, share},
                                             Law::Properties{false, softens, false, 0.65}),
           std::make_shared<LawOf<Held>>(Held{shape, share},
                                         Law::Properties{false, softens, true, 0.65})}};
      }
    result.form = {[law = result.laws[0][0]](const double rho) { return (*law)(rho); },
                   shape.cutoff,
                   limit};
    return result;
  }

  PotentialLaws
  exponential_potential();

  PotentialLaws
  polynomial_potential();

  /// A user's, which cannot be compiled into the kernels.
  PotentialLaws
  tabulated_potential(const Potential &form);

  /// These three last as long as the program.
  const Law &
  standard_cohesive_law(int dim, const SofteningCurve &curve);

  const Law &
  potential_law(const Model &model);

  /// One that a program has registered.
  const Law &
  cohesive_law(const Model &model);

  /// What is wrong with the derivatives of a law between two stretches; empty if nothing is.
  std::string
  fault_of_derivatives(const std::function<Response(double)> &law, double from, double to);

  /**
   * The strength of a solid of bonds with a registered law under uniaxial stress, over the stress
   * at which its first bonds soften. @p brittleness is 1 / G(infinity) of a bond as long as the
   * horizon.
   */
  double
  strength_over_first_softening(int dim, const Model &model, double brittleness);

  /// The law of the bonds between two materials; see Materials and Interface.
  BondLaw
  joint_law(const BondLaw        &a,
            const BondLaw        &b,
            std::optional<double> fracture_energy,
            std::optional<double> tensile_strength);
} // namespace perideal::internal
