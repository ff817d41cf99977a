#include "mechanics/ground_springs.h"
#include "mechanics/vector_kernels.h"

#include <numeric>

namespace perideal::internal
{
  void
  GroundSprings::sort_springs(const unsigned int n_points)
  {
    std::stable_sort(springs.begin(), springs.end(), [](const Spring &a, const Spring &b) {
      return a.point < b.point;
    });
    starts.assign(n_points + 1, 0);
    for (const Spring &spring : springs)
      ++starts[spring.point + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
  }

  void
  GroundSprings::add_product(const Chunk &chunk, const Field &v, Field &out, bool) const
  {
    for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
      if (const Spring &spring = springs[k]; spring.tangent != 0)
        add_at(out,
               spring.point,
               spring.tangent * dot(spring.direction, vector_at(v, spring.point)) *
                 spring.direction);
  }

  void
  GroundSprings::add_diagonal(const Chunk &chunk, const Stiffness which, Field &blocks) const
  {
    const int dim = blocks.n_components() == 3 ? 2 : 3;
    for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
      if (const Spring &spring = springs[k]; spring.tangent != 0 && which != Stiffness::rest)
        for (int a = 0; a < dim; ++a)
          for (int b = 0; b <= a; ++b)
            blocks[packed(a, b)][spring.point] +=
              (which == Stiffness::exact ? spring.tangent : stabilized(spring.tangent)) *
              spring.direction[a] * spring.direction[b];
  }

  void
  GroundSprings::add_row(const unsigned int point, TangentRow &row) const
  {
    for (auto [k, end] = range_of(point, point + 1); k < end; ++k)
      if (springs[k].tangent != 0)
        row.grounds.push_back({springs[k].direction, springs[k].tangent});
  }

  void
  GroundSprings::deflect(const Subdomain &domain, const Field &free, Field &step) const
  {
    deflect_at(
      [](const Spring &) {
        return std::array<double, 2>{{0, HUGE_VAL}};
      },
      domain,
      free,
      step);
  }

  void
  GroundSprings::deflect_at(const Obstacle  &obstacle,
                            const Subdomain &domain,
                            const Field     &free,
                            Field           &step) const
  {
    domain.for_each([&](const Chunk &chunk) {
      for (auto [k, end] = range_of(chunk.first_point(), chunk.end_point()); k < end; ++k)
        if (const Spring &spring = springs[k]; spring.clearance > 0)
          {
            const auto [advance, deepest] = obstacle(spring);
            const double depth =
              advance - dot(spring.direction, vector_at(step, spring.point)) - spring.clearance;
            if (!(depth > 0))
              continue;
            // The point stops where the spring balances its own stiffness.
            const double own  = rest_stiffness[0][spring.point],
                         left = std::min(depth * own / (spring.stiffness + own), deepest);
            for (unsigned int d = 0; d < step.n_components(); ++d)
              step[d][spring.point] += free[d][spring.point] * spring.direction[d] * (depth - left);
          }
    });
  }

  std::array<double, 2>
  GroundSprings::outer_force(const double size) const
  {
    std::array<double, 2> largest{};
    for (const Spring &spring : springs)
      largest = {{std::max(largest[0], std::abs(spring.tension)),
                  std::max(largest[1], 1e-15 * size * spring.tangent)}};
    return largest;
  }

  void
  GroundSprings::mark_held(Field &marks) const
  {
    for (const Spring &spring : springs)
      if (spring.tangent != 0 || spring.tension != 0)
        marks[0][spring.point] = 1;
  }
} // namespace perideal::internal
