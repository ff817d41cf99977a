#include <perideal/bonds/bonds.h>

#include "base/communication.h"
#include "base/dense.h"
#include "base/text.h"
#include "mechanics/rigid_motions.h"

namespace perideal::internal
{
  std::vector<std::string>
  free_rigid_motions(const int                   dim,
                     const std::vector<Support> &supports,
                     const Box                  &body,
                     MPI_Comm                    communicator)
  {
    // The Gram matrix of the translations along x, y, z and the rotations about z, y, x, on the
    // supports.
    constexpr int n      = 6;
    const Vec     center = 0.5 * (body.low + body.high);
    const double  size   = norm(body.high - body.low);
    Square<n>     gram{};
    for (const Support &support : supports)
      {
        Vec direction;
        direction[support.axis] = 1;
        const Vec moment        = cross((1 / size) * (support.position - center), direction);
        const std::array<double, n> row = {
          {direction[0], direction[1], direction[2], moment[2], moment[1], moment[0]}};
        for (int k = 0; k < n * n; ++k)
          gram[k] += row[k / n] * row[k % n];
      }
    global_sum(gram.data(), gram.size(), communicator);
    for (int k = 3; k < n; ++k) // so that an arm of mere rounding holds nothing
      gram[k * n + k] = gram[k * n + k] < 1e-20 ? 0 : gram[k * n + k];
    factorize(gram.data(), n, 1e-12);

    std::vector<std::string> motions;
    for (int k = 0; k < (dim == 2 ? 4 : n); ++k)
      if (gram[k * n + k] != 0 || (dim == 2 && k == 2))
        continue;
      else if (k < 3)
        motions.push_back(concat("translation in ", "xyz"[k]));
      else
        {
          // The null vector of a dropped pivot.
          std::array<double, n> motion{};
          motion[k] = 1;
          for (int i = k; i > 0; --i)
            for (int j = 0; j < i; ++j)
              motion[j] -= gram[i * n + j] * motion[i];
          const Vec axis{{motion[5], motion[4], motion[3]}};
          Vec       pivot =
            center + (size / dot(axis, axis)) * cross(axis, {{motion[0], motion[1], motion[2]}});
          for (double &x : pivot.x)
            x = std::abs(x) < 1e-9 * size ? 0 : x;
          const std::string direction =
            norm(axis) < 1 + 1e-9 ? std::string(1, "xyz"[5 - k]) : describe(unit(axis), 3);
          motions.push_back(
            concat("rotation about ", direction, " through ", describe(pivot, dim)));
        }
    return motions;
  }
} // namespace perideal::internal
