#pragma once

#include <perideal/solver/tangent.h>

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

    explicit ConjugateGradients(const Network &network);

    /// Lowers the residual by the factor @p reduction, starting from zero.
    Result
    solve(const Region &region,
          Tangent      &tangent,
          const Field  &rhs,
          Field        &solution,
          double        reduction,
          unsigned int  max_iterations);

    /// Must be zero outside the region.
    Field direction;

  private:
    const Network &network;
    Field          residual, preconditioned, product;
  };
} // namespace perideal::internal
