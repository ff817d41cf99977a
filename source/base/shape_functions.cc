#include "base/shape_functions.h"

#include <numeric>

namespace perideal::internal
{
  namespace
  {
    /// At a place @p r of the unit simplex or cube.
    CellIntegrals
    on_reference_cell(const int dim, const bool simplex, const Vec &r)
    {
      CellIntegrals result;
      if (simplex)
        {
          result.volume    = dim == 2 ? 1. / 2 : 1. / 6;
          result.values[0] = 1;
          for (int d = 0; d < dim; ++d)
            {
              result.values[0] -= result.values[d + 1] = r[d];
              result.gradients[0][d]                   = -1;
              result.gradients[d + 1][d]               = 1;
            }
          return result;
        }
      result.volume = 1. / (1 << dim);
      for (unsigned int v = 0; v < (1U << dim); ++v)
        {
          Vec factors{{1, 1, 1}};
          for (int d = 0; d < dim; ++d)
            factors[d] = (v >> d & 1) != 0 ? r[d] : 1 - r[d];
          result.values[v] = factors[0] * factors[1] * factors[2];
          for (int d = 0; d < dim; ++d)
            result.gradients[v][d] =
              ((v >> d & 1) != 0 ? 1 : -1) * factors[(d + 1) % 3] * factors[(d + 2) % 3];
        }
      return result;
    }

    Vec
    quadrature_place(const int dim, const bool simplex, const unsigned int q)
    {
      Vec r;
      for (int d = 0; d < dim; ++d)
        r[d] = simplex ? 1. / (dim + 1) : 0.5 + ((q >> d & 1) != 0 ? 0.5 : -0.5) / std::sqrt(3.);
      return r;
    }

    /// Of the map from the reference cell, where that has the given @p shapes.
    template <int dim>
    struct Jacobian
    {
      Jacobian(const CellCorners &corners, const CellIntegrals &shapes)
      {
        std::array<Vec, dim> tangents{};
        for (unsigned int v = 1; v < corners.n; ++v)
          for (int d = 0; d < dim; ++d)
            for (int a = 0; a < dim; ++a)
              tangents[d][a] += shapes.gradients[v][d] * (corners.x[v][a] - corners.x[0][a]);
        if constexpr (dim == 2)
          normals = {
            {{{tangents[1][1], -tangents[1][0], 0}}, {{-tangents[0][1], tangents[0][0], 0}}}};
        else
          for (int d = 0; d < 3; ++d)
            normals[d] = cross(tangents[(d + 1) % 3], tangents[(d + 2) % 3]);
        determinant = dot(tangents[0], normals[0]);
      }

      /// The rows of its inverse, times the determinant.
      std::array<Vec, dim> normals;
      double               determinant;
    };

    const CellIntegrals &
    reference(const int dim, const bool simplex, const unsigned int q)
    {
      static const auto table = [] {
        std::array<CellIntegrals, 32> all;
        for (unsigned int k = 0; k < all.size(); ++k)
          {
            const int  dimension  = 2 + static_cast<int>(k / 16);
            const bool is_simplex = k / 8 % 2 == 1;
            all[k]                = on_reference_cell(dimension,
                                       is_simplex,
                                       quadrature_place(dimension, is_simplex, k % 8));
          }
        return all;
      }();
      return table[(dim - 2) * 16 + (simplex ? 8 : 0) + q];
    }

    /// Adds all at quadrature point @p q to @p sum, if @p integrates times the point's weight.
    template <int dim>
    void
    add_shapes(const CellCorners &corners,
               const unsigned int q,
               const bool         integrates,
               CellIntegrals     &sum)
    {
      const CellIntegrals &unit         = reference(dim, corners.n == dim + 1U, q);
      const auto [normals, determinant] = Jacobian<dim>(corners, unit);
      const double volume = unit.volume * std::abs(determinant), factor = integrates ? volume : 1,
                   scale = factor / determinant;
      sum.volume += volume;
      for (unsigned int v = 0; v < corners.n; ++v)
        {
          sum.values[v] += factor * unit.values[v];
          for (int a = 0; a < dim; ++a)
            {
              double slope = 0;
              for (int d = 0; d < dim; ++d)
                slope += unit.gradients[v][d] * normals[d][a];
              sum.gradients[v][a] += scale * slope;
            }
        }
      for (unsigned int v = 0; v < corners.n_nodes && corners.lifts != nullptr; ++v)
        sum.gradients[v] = sum.gradients[v] + factor * corners.lifts[v];
    }

    /// The step of Newton's method on the reference cell that would close a @p gap.
    template <int dim>
    Vec
    step_for(const CellCorners &corners, const CellIntegrals &shapes, const Vec &gap)
    {
      const auto [normals, determinant] = Jacobian<dim>(corners, shapes);
      Vec step;
      for (int d = 0; d < dim; ++d)
        step[d] = dot(normals[d], gap) / determinant;
      return step;
    }
  } // namespace

  Vec
  CellCorners::center() const
  {
    return (1. / n) * std::accumulate(x.begin(), x.begin() + n, Vec());
  }

  unsigned int
  n_quadrature_points(const int dim, const CellCorners &corners)
  {
    return corners.n == dim + 1U ? 1 : corners.n;
  }

  CellIntegrals
  shape_functions_at(const int dim, const CellCorners &corners, const unsigned int q)
  {
    CellIntegrals result;
    (dim == 2 ? add_shapes<2> : add_shapes<3>)(corners, q, false, result);
    return result;
  }

  CellIntegrals
  integrate_shape_functions(const int dim, const CellCorners &corners)
  {
    CellIntegrals sum;
    for (unsigned int q = 0; q < n_quadrature_points(dim, corners); ++q)
      (dim == 2 ? add_shapes<2> : add_shapes<3>)(corners, q, true, sum);
    return sum;
  }

  std::array<double, 8>
  shape_values_at(const int dim, const CellCorners &corners, const Vec &place)
  {
    // Newton's method. It converges for a place in or near the cell, and no other matters.
    const bool    simplex = corners.n == dim + 1U;
    Vec           r{{0.5, 0.5, 0.5}};
    CellIntegrals shapes = on_reference_cell(dim, simplex, r);
    for (int iteration = 0; iteration < (simplex ? 1 : 12); ++iteration)
      {
        Vec gap = place - corners.x[0];
        for (unsigned int v = 1; v < corners.n; ++v)
          gap = gap - shapes.values[v] * (corners.x[v] - corners.x[0]);
        const Vec step = (dim == 2 ? step_for<2> : step_for<3>)(corners, shapes, gap);
        shapes         = on_reference_cell(dim, simplex, r = r + step);
        if (norm(step) < 1e-7)
          break;
      }
    std::array<double, 8> values;
    std::copy_n(shapes.values.begin(), values.size(), values.begin());
    return values;
  }

  double
  spacing_of(const int dim, const CellCorners &corners, const double volume)
  {
    const bool simplex = corners.n == dim + 1U;
    double     longest = 0;
    for (unsigned int a = 0; a < corners.n; ++a)
      for (unsigned int b = 0; b < a; ++b)
        if (const unsigned int apart = a ^ b; simplex || (apart & (apart - 1)) == 0)
          longest = std::max(longest, norm(corners.x[a] - corners.x[b]));
    const double cubes_per_cell = !simplex ? 1 : dim == 2 ? std::sqrt(3.) / 4 : std::sqrt(2.) / 12;
    return std::max(std::pow(volume / cubes_per_cell, 1. / dim), 0.6 * longest);
  }
} // namespace perideal::internal
