#pragma once

#include "solver/tangent.h"

namespace perideal::internal
{
  /**
   * Conjugate gradients for a tangent that may be indefinite, under a preconditioner that is not
   * quite linear. deal.II's solvers do not hand out the direction of negative curvature.
   */
  class ConjugateGradients
  {
  public:
    struct Result
    {
      unsigned int iterations = 0;
      /// If so, the solution is the iterate before it, and `direction` leads downhill from there.
      bool negative_curvature = false;
    };

    /// For fields like @p zero.
    explicit ConjugateGradients(const Field &zero);

    /// Lowers the residual by the factor @p reduction, starting from zero. Its norm has the given
    /// @p weights.
    Result
    solve(const Subdomain &domain,
          Tangent         &tangent,
          const Field     &weights,
          const Field     &rhs,
          Field           &solution,
          double           reduction,
          unsigned int     max_iterations);

    /// Must be zero outside the domain.
    Field direction;

  private:
    Field residual, preconditioned, product;
  };
} // namespace perideal::internal
