#include <perideal/base/dense.h>
#include <perideal/base/threads.h>

#include <perideal/mechanics/stress.h>

namespace perideal::internal
{
  template <int dim>
  std::vector<dealii::SymmetricTensor<2, dim>>
  point_stresses(const Medium &medium, const Field &u, const Field &swellings)
  {
    constexpr int    n     = dim * (dim + 1) / 2;
    const BondTable &table = medium.table;
    const double     mu = medium.law().shear_modulus(), stiffness = medium.law().stiffness();
    std::vector<dealii::SymmetricTensor<2, dim>> stresses(table.n_owned);
    parallel_for_each(table.n_owned, 256, [&](const std::size_t i) {
      if (medium.elements && medium.coupling->has_elements[0][i] != 0)
        {
          const Square<3> stress = medium.elements->state_at(i, u, medium.eigenstrain).stress;
          for (int k = 0; k < dim * dim; ++k)
            stresses[i][k / dim][k % dim] = stress[k / dim * 3 + k % dim];
          return;
        }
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

        // The stretch that would give this force in a bond of the first material, unsoftened.
        const Medium::Spring spring = medium.spring(entry, i, j, u);
        const double         force  = (medium.respond(spring, 0, swellings[0][i]).force +
                              medium.respond(spring, 1, swellings[0][j]).force) /
                             2;
        const double stretch =
          force / (stiffness * std::copysign(table.coefficients[entry], spring.stiffness) * square);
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
  point_stresses<2>(const Medium &, const Field &, const Field &);
  template std::vector<dealii::SymmetricTensor<2, 3>>
  point_stresses<3>(const Medium &, const Field &, const Field &);
} // namespace perideal::internal
