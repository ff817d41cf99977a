#pragma once

#include "mechanics/energy_term.h"

namespace perideal::internal
{
  /**
   * The convex function that the multipliers of the fitted weights minimize. It has the form of the
   * bonds' energy, with G'(rho) = w = exp(rho), rho = t . (lambda_j - lambda_i) / |xi|^3, and the
   * cubic monomials of xi for t.
   */
  class MultiplierTerm : public EnergyTerm
  {
  public:
    /// For the best instruction set that the processor has. @p table must outlive it.
    static std::shared_ptr<MultiplierTerm>
    make(const BondTable &table);

    double
    harmless_step() const override
    {
      return 0;
    }

    /**
     * Below this exponent, w goes on along its tangent, to negative weights. So there is a minimum
     * even where no positive weights exist, and raising those weights afterwards leaves an error
     * that stays local.
     */
    double least_exponent = -9;
    /// If not null: for each local point, a least exponent of its bonds.
    const Field *least_exponents = nullptr;
  };
} // namespace perideal::internal
