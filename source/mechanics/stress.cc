#include "mechanics/stress.h"
#include "mechanics/vector_kernels.h"

namespace perideal::internal
{
  Square<3>
  bond_stress(const BondMaterials &materials,
              const unsigned int   i,
              const Deformation   &state,
              const bool           is_shut)
  {
    const BondTable      &table = materials.table;
    const BondLaw        &first = materials.map.laws[0];
    const int             dim = table.dim, n = packed(dim, 0);
    const double          near = 1.75 * table.spacings[0][i], stiffness = first.stiffness();
    Square<6>             normal{};
    std::array<double, 6> strain{};
    table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
      // Short bonds see the gradient at the point itself; a few long ones are enough to fill gaps.
      const Vec    xi     = table.position(j) - table.position(i);
      const double square = dot(xi, xi), closeness = near * near / (near * near / 4 + square);
      if ((square > 2 * near * near && table.n_bonds[i] > 3U * n) ||
          (is_shut && table.is_broken(entry)))
        return;
      const double weight = closeness * closeness * closeness * closeness;

      // The stretch that would give this force in a bond of the first material, unsoftened.
      const BondMaterials::Spring spring = materials.spring(entry, i, j, state);
      const double                stretch =
        spring.response().force /
        (stiffness * std::copysign(table.coefficients[entry], spring.stiffness) * square);
      std::array<double, 6> row;
      for (int a = 0; a < dim; ++a)
        for (int b = 0; b <= a; ++b)
          row[packed(a, b)] = (a == b ? 1 : 2) * xi[a] * xi[b] / square;
      for (int k = 0; k < n; ++k)
        {
          strain[k] += weight * row[k] * stretch;
          for (int l = 0; l <= k; ++l)
            normal[k * n + l] += weight * row[k] * row[l];
        }
    });
    factorize(normal.data(), n, 1e-10);
    solve_factorized(normal.data(), n, strain.data());

    const double trace = strain[packed(0, 0)] + strain[packed(1, 1)] + strain[packed(2, 2)];
    Square<3>    stress{};
    for (int a = 0; a < dim; ++a)
      for (int b = 0; b <= a; ++b)
        stress[3 * a + b] = stress[3 * b + a] =
          first.shear_modulus() * (2 * strain[packed(a, b)] + (a == b ? trace : 0));
    return stress;
  }
} // namespace perideal::internal
