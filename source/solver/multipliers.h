#pragma once

#include <perideal/solver/fit_weights.h>

#include "bonds/bond_table.h"

namespace perideal::internal
{
  /// A point whose error is above this has not met its conditions.
  constexpr double unmet_error = 1e-3;

  /**
   * The weights nearest to 1 in entropy are w = exp(e^3 . (lambda_j - lambda_i)), with a multiplier
   * for each condition. The multipliers minimize a convex function that is a MultiplierTerm, so the
   * solver of the mechanics finds them, multigrid and all.
   */
  struct Multipliers
  {
    /// On the local points.
    Field values;
    /// Of each owned point, over its mean bond force.
    std::vector<double> errors;
    /// Empty, or for each local point whether it is on the interface, as least_exponents() gives.
    Field least;

    double
    weight(const BondTable &table, unsigned int i, unsigned int j, std::size_t entry) const;
  };

  /// For Multipliers::least. Collective.
  Field
  least_exponents(const BondTable &table, const std::function<bool(unsigned int)> &on_interface);

  /**
   * For the N_i in @p areas, and the shear modulus over g''(0). Where the conditions cannot be met,
   * it goes on to least squares if it must @p insist. Adds its iterations to @p report. See
   * BondData::slack(). Collective.
   */
  Multipliers
  find_multipliers(const BondTable        &table,
                   const std::vector<Vec> &areas,
                   Field                   least,
                   double                  modulus,
                   double                  slack,
                   bool                    insist,
                   FitReport              &report);
} // namespace perideal::internal
