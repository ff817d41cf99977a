#include "solver/conjugate_gradients.h"
#include "mechanics/vector_kernels.h"

namespace perideal::internal
{
  ConjugateGradients::ConjugateGradients(const Field &zero)
    : direction(zero)
    , residual(direction)
    , preconditioned(direction)
    , product(direction)
  {
  }

  ConjugateGradients::Result
  ConjugateGradients::solve(const Subdomain   &domain,
                            Tangent           &tangent,
                            const Field       &weights,
                            const Field       &rhs,
                            Field             &solution,
                            const double       reduction,
                            const unsigned int max_iterations)
  {
    const auto square_norm = [&](const Chunk &chunk) {
      return vector_kernels().dot(chunk, residual, residual, &weights);
    };
    domain.set_zero(solution);
    domain.combine(residual, 1, rhs, 0);
    double       remaining = domain.sum(square_norm), curvature = 0;
    const double target = reduction * reduction * remaining;

    Result result;
    while (remaining > target && result.iterations < max_iterations)
      {
        tangent.precondition(domain, residual, preconditioned);
        const double beta =
          result.iterations++ == 0 ? 0 : -domain.dot(preconditioned, product) / curvature;
        const double descent = domain.sum([&](const Chunk &chunk) {
          vector_kernels().combine(chunk, direction, 1, preconditioned, beta);
          return vector_kernels().dot(chunk, direction, residual, nullptr);
        });
        curvature            = tangent.multiply(domain, direction, product);
        if (!(curvature > 0))
          {
            result.negative_curvature = true;
            if (descent < 0)
              domain.combine(direction, -1, direction, 0);
            break;
          }
        remaining = domain.sum([&, alpha = descent / curvature](const Chunk &chunk) {
          vector_kernels().combine(chunk, solution, alpha, direction, 1);
          vector_kernels().combine(chunk, residual, -alpha, product, 1);
          return square_norm(chunk);
        });
      }
    return result;
  }
} // namespace perideal::internal
