#include "base/shape_functions.h"

namespace perideal::internal
{
  namespace
  {
    CellIntegrals
    on_reference_cell(const int dim, const bool simplex, const unsigned int q)
    {
      CellIntegrals result;
      if (simplex)
        {
          result.volume = dim == 2 ? 1. / 2 : 1. / 6;
          result.values.fill(1. / (dim + 1));
          for (int d = 0; d < dim; ++d)
            {
              result.gradients[0][d]     = -1;
              result.gradients[d + 1][d] = 1;
            }
          return result;
        }
      result.volume = 1. / (1 << dim);
      for (unsigned int v = 0; v < (1U << dim); ++v)
        {
          Vec factors{{1, 1, 1}};
          for (int d = 0; d < dim; ++d)
            factors[d] = 0.5 + (((v ^ q) >> d & 1) != 0 ? -0.5 : 0.5) / std::sqrt(3.);
          result.values[v] = factors[0] * factors[1] * factors[2];
          for (int d = 0; d < dim; ++d)
            result.gradients[v][d] = ((v >> d & 1) != 0 ? 1 : -1) * result.values[v] / factors[d];
        }
      return result;
    }

    const CellIntegrals &
    reference(const int dim, const bool simplex, const unsigned int q)
    {
      static const auto table = [] {
        std::array<CellIntegrals, 32> all;
        for (unsigned int k = 0; k < all.size(); ++k)
          all[k] = on_reference_cell(2 + k / 16, k / 8 % 2 == 1, k % 8);
        return all;
      }();
      return table[(dim - 2) * 16 + (simplex ? 8 : 0) + q];
    }
  } // namespace

  unsigned int
  n_quadrature_points(const int dim, const CellCorners &corners)
  {
    return corners.n == dim + 1U ? 1 : corners.n;
  }

  CellIntegrals
  shape_functions_at(const int dim, const CellCorners &corners, const unsigned int q)
  {
    CellIntegrals      result = reference(dim, corners.n == dim + 1U, q);
    std::array<Vec, 3> tangents{};
    tangents[2][2] = dim == 2 ? 1 : 0;
    for (unsigned int v = 1; v < corners.n; ++v)
      for (int d = 0; d < dim; ++d)
        tangents[d] = tangents[d] + result.gradients[v][d] * (corners.x[v] - corners.x[0]);

    const std::array<Vec, 3> normals     = {{cross(tangents[1], tangents[2]),
                                             cross(tangents[2], tangents[0]),
                                             cross(tangents[0], tangents[1])}};
    const double             determinant = dot(tangents[0], normals[0]);
    result.volume *= std::abs(determinant);
    for (unsigned int v = 0; v < corners.n; ++v)
      {
        const Vec g         = (1 / determinant) * result.gradients[v];
        result.gradients[v] = g[0] * normals[0] + g[1] * normals[1] + g[2] * normals[2];
      }
    return result;
  }

  CellIntegrals
  integrate_shape_functions(const int dim, const CellCorners &corners)
  {
    CellIntegrals sum;
    for (unsigned int q = 0; q < n_quadrature_points(dim, corners); ++q)
      {
        const CellIntegrals at = shape_functions_at(dim, corners, q);
        sum.volume += at.volume;
        for (unsigned int v = 0; v < corners.n; ++v)
          {
            sum.values[v] += at.volume * at.values[v];
            sum.gradients[v] = sum.gradients[v] + at.volume * at.gradients[v];
          }
      }
    return sum;
  }
} // namespace perideal::internal
