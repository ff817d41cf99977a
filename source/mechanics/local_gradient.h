#pragma once

#include "base/dense.h"
#include "bonds/bond_table.h"

namespace perideal::internal
{
  /// The gradient of a displacement at a point, by least squares from some of its neighbours.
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
      const Vec xi     = table.position(j) - table.position(point),
                change = vector_at(u, j) - vector_at(u, point);
      for (int a = 0; a < 3; ++a)
        for (int b = 0; b < 3; ++b)
          {
            shape[3 * a + b] += weight * xi[a] * xi[b];
            rows[3 * a + b] += weight * change[a] * xi[b];
          }
    }

    /// Entry (a, b) is du_a / dx_b. There is none if the neighbours lie on a line or a plane.
    std::optional<Square<3>>
    gradient() const
    {
      Square<3> factors = shape, result = rows;
      if (factorize(factors.data(), 3, 1e-3) < table.dim)
        return std::nullopt;
      for (int a = 0; a < table.dim; ++a)
        solve_factorized(factors.data(), 3, &result[3 * a]);
      return result;
    }

  private:
    const BondTable   &table;
    const Field       &u;
    const unsigned int point;
    Square<3>          shape{}, rows{};
  };
} // namespace perideal::internal
