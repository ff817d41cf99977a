#include <perideal/mechanics/kernels.h>
#include <perideal/solver/conjugate_gradients.h>

namespace perideal::internal
{
  ConjugateGradients::ConjugateGradients(const Network &network)
    : direction(network.make_field())
    , network(network)
    , residual(direction)
    , preconditioned(direction)
    , product(direction)
  {
  }

  ConjugateGradients::Result
  ConjugateGradients::solve(const Region      &region,
                            Tangent           &tangent,
                            const Field       &rhs,
                            Field             &solution,
                            const double       reduction,
                            const unsigned int max_iterations)
  {
    // Forces are weighted by the compliance, so that the fine part of a graded mesh counts.
    const auto square_norm = [&](const Chunk &chunk) {
      return kernels::dot(chunk, residual, residual, &network.rest_compliance);
    };
    region.set_zero(solution);
    region.combine(residual, 1, rhs, 0);
    double       remaining = region.sum(square_norm), curvature = 0;
    const double target = reduction * reduction * remaining;

    Result result;
    while (remaining > target && result.iterations < max_iterations)
      {
        tangent.precondition(region, residual, preconditioned);
        const double beta =
          result.iterations++ == 0 ? 0 : -region.dot(preconditioned, product) / curvature;
        const double descent = region.sum([&](const Chunk &chunk) {
          kernels::combine(chunk, direction, 1, preconditioned, beta);
          return kernels::dot(chunk, direction, residual, nullptr);
        });
        curvature            = tangent.multiply(region, direction, product);
        if (!(curvature > 0))
          {
            result.negative_curvature = true;
            if (descent < 0)
              region.combine(direction, -1, direction, 0);
            break;
          }
        remaining = region.sum([&, alpha = descent / curvature](const Chunk &chunk) {
          kernels::combine(chunk, solution, alpha, direction, 1);
          kernels::combine(chunk, residual, -alpha, product, 1);
          return square_norm(chunk);
        });
      }
    return result;
  }
} // namespace perideal::internal
