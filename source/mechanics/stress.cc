#include <perideal/base/dense.h>
#include <perideal/base/threads.h>
#include <perideal/mechanics/breaking.h>
#include <perideal/mechanics/stress.h>

namespace perideal::internal
{
  template <int dim>
  std::vector<dealii::SymmetricTensor<2, dim>>
  point_stresses(const BondTable &table, const BondLaw &law, const Field &u)
  {
    constexpr int n  = dim * (dim + 1) / 2;
    const double  mu = law.shear_modulus(), stiffness = law.stiffness();
    std::vector<dealii::SymmetricTensor<2, dim>> stresses(table.n_owned);
    parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
      Square<n>             normal{};
      std::array<double, n> strain{};
      const double          near = 1.75 * table.spacings[0][i];
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        // Short bonds see the gradient at the point itself; a few long ones are enough to fill
        // gaps.
        const Vec    xi     = table.position(j) - table.position(i);
        const double square = dot(xi, xi), closeness = near * near / (near * near / 4 + square);
        if (square > 2 * near * near && table.n_bonds[i] > 3 * n)
          return;
        const double weight = closeness * closeness * closeness * closeness;

        // The stretch that would give this force in a bond that had not softened.
        const double          r       = scaled_strain(table, u, i, j, entry);
        const double          stretch = table.coefficients[entry] < 0 ?
                                          0 :
                                          law(r).force / (stiffness * table.scales[entry] * square);
        std::array<double, n> row;
        for (int a = 0, k = 0; a < dim; ++a)
          for (int b = 0; b <= a; ++b)
            row[k++] = (a == b ? 1 : 2) * xi[a] * xi[b] / square;
        for (int k = 0; k < n; ++k)
          {
            strain[k] += weight * row[k] * stretch;
            for (int l = 0; l <= k; ++l)
              normal[k * n + l] += weight * row[k] * row[l];
          }
      });
      factorize(normal.data(), n, 1e-10);
      solve_factorized(normal.data(), n, strain.data());

      dealii::SymmetricTensor<2, dim> tensor;
      for (int a = 0, k = 0; a < dim; ++a)
        for (int b = 0; b <= a; ++b)
          tensor[a][b] = strain[k++];
      stresses[i] = mu * (2 * tensor + trace(tensor) * dealii::unit_symmetric_tensor<dim>());
    });
    return stresses;
  }

  template std::vector<dealii::SymmetricTensor<2, 2>>
  point_stresses<2>(const BondTable &, const BondLaw &, const Field &);
  template std::vector<dealii::SymmetricTensor<2, 3>>
  point_stresses<3>(const BondTable &, const BondLaw &, const Field &);
} // namespace perideal::internal
