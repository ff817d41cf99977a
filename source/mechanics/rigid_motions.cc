#include "mechanics/rigid_motions.h"
#include "base/communication.h"
#include "base/dense.h"
#include "base/text.h"

namespace perideal::internal
{
  std::vector<RigidMotion>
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
    for (const auto &[position, direction, axis] : supports)
      {
        const Vec moment                = cross((1 / size) * (position - center), direction) + axis;
        const std::array<double, n> row = {
          {direction[0], direction[1], direction[2], moment[2], moment[1], moment[0]}};
        for (int k = 0; k < n * n; ++k)
          gram[k] += row[k / n] * row[k % n];
      }
    global_sum(gram.data(), gram.size(), communicator);
    for (int k = 0; k < n; ++k) // so that mere rounding holds nothing
      gram[k * n + k] = gram[k * n + k] < 1e-20 ? 0 : gram[k * n + k];
    factorize(gram.data(), n, 1e-12);

    std::vector<RigidMotion> motions;
    for (int k = 0; k < (dim == 2 ? 4 : n); ++k)
      if (gram[k * n + k] == 0 && (dim == 3 || k != 2))
        {
          // The null vector of a dropped pivot.
          std::array<double, n> motion{};
          motion[k] = 1;
          for (int i = k; i > 0; --i)
            for (int j = 0; j < i; ++j)
              motion[j] -= gram[i * n + j] * motion[i];
          motions.push_back(
            {to_vec<3>(motion), (1 / size) * Vec{{motion[5], motion[4], motion[3]}}, center});
        }
    return motions;
  }

  std::string
  describe(const RigidMotion &motion, const int dim)
  {
    const auto name_of = [](const Vec &direction, const int n_components) {
      for (int d = 0; d < 3; ++d)
        if (std::abs(unit(direction)[d]) > 1 - 1e-9)
          return std::string(1, "xyz"[d]);
      return describe(unit(direction), n_components);
    };
    const auto &[translation, rotation, center] = motion;
    if (norm(rotation) == 0)
      return "translation in " + name_of(translation, dim);
    Vec pivot = center + (1 / dot(rotation, rotation)) * cross(rotation, translation);
    for (double &x : pivot.x)
      x = std::abs(x) * norm(rotation) < 1e-9 ? 0 : x;
    return concat("rotation about ", name_of(rotation, 3), " through ", describe(pivot, dim));
  }
} // namespace perideal::internal
