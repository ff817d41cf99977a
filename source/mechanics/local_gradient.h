#pragma once

#include "base/dense.h"
#include "bonds/bond_table.h"

namespace perideal::internal
{
  inline Square<3>
  strain_of(const Square<3> &gradient)
  {
    Square<3> strain;
    for (int a = 0; a < 9; ++a)
      strain[a] = (gradient[a] + gradient[a % 3 * 3 + a / 3]) / 2;
    return strain;
  }

  /// The sums over a point's neighbours from which least squares give a gradient.
  struct GradientSums
  {
    /// Entry (a, b) is du_a / dx_b. There is none if the neighbours lie on a line or a plane.
    std::optional<Square<3>>
    gradient(const int dim) const
    {
      Square<3> factors = shape, result = rows;
      if (factorize(factors.data(), 3, 1e-3) < dim)
        return std::nullopt;
      for (int a = 0; a < dim; ++a)
        solve_factorized(factors.data(), 3, &result[3 * a]);
      return result;
    }

    /// Of xi_a xi_b, in the lower triangle alone, and of (u_j - u_i)_a xi_b.
    Square<3> shape{}, rows{};
  };

  /// The gradient of a displacement at a point, from some of its neighbours.
  class LocalGradient
  {
  public:
    LocalGradient(const BondTable &table, const Field &u, const unsigned int point)
      : table(table)
      , u(u)
      , point(point)
    {
    }

    void
    add(const unsigned int j, const double weight)
    {
      table.dim == 2 ? add_in<2>(j, weight) : add_in<3>(j, weight);
    }

    std::optional<Square<3>>
    gradient() const
    {
      return sums.gradient(table.dim);
    }

  private:
    template <int dim>
    void
    add_in(const unsigned int j, const double weight)
    {
      std::array<double, dim> xi;
      for (int a = 0; a < dim; ++a)
        xi[a] = table.positions[a][j] - table.positions[a][point];
      for (int a = 0; a < dim; ++a)
        {
          const double change = weight * (u[a][j] - u[a][point]);
          for (int b = 0; b < dim; ++b)
            {
              sums.shape[3 * a + b] += b <= a ? weight * xi[a] * xi[b] : 0;
              sums.rows[3 * a + b] += change * xi[b];
            }
        }
    }

    const BondTable   &table;
    const Field       &u;
    const unsigned int point;
    GradientSums       sums;
  };
} // namespace perideal::internal
