#include "mesh/formats/cell_geometry.h"

#include <perideal/base/geometry.h>

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  namespace
  {
    /// The rows are the derivatives along the reference axes. In 2D the third is e_z.
    using Jacobian = std::array<Position, 3>;

    double
    determinant(const Jacobian &j)
    {
      return dot(Vec{j[0]}, cross(Vec{j[1]}, Vec{j[2]}));
    }

    /// Of the multilinear map from [-1, 1]^dim, at the Gauss point next to a corner. The corner
    /// itself would reject the straight angles that recombined meshes have.
    Jacobian
    jacobian_near(const unsigned int corner, const std::array<Position, 8> &x, const int dim)
    {
      static constexpr int sign[8][3] = {{-1, -1, -1},
                                         {1, -1, -1},
                                         {1, 1, -1},
                                         {-1, 1, -1},
                                         {-1, -1, 1},
                                         {1, -1, 1},
                                         {1, 1, 1},
                                         {-1, 1, 1}};
      Jacobian             jacobian{};
      for (int v = 0; v < 1 << dim; ++v)
        for (int d = 0; d < dim; ++d)
          {
            double slope = sign[v][d] / 2.;
            for (int e = 0; e < dim; ++e)
              if (e != d)
                slope *= (1 + sign[v][e] * sign[corner][e] / std::sqrt(3.)) / 2;
            for (int c = 0; c < 3; ++c)
              jacobian[d][c] += slope * x[v][c];
          }
      return jacobian;
    }
  } // namespace

  Position
  cross(const Position &a, const Position &b)
  {
    return cross(Vec{a}, Vec{b}).x;
  }

  double
  distance(const Position &a, const Position &b)
  {
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  }

  Orientation
  orientation(const Element &cell, const std::vector<Position> &vertices)
  {
    const unsigned int n      = n_vertices(cell.shape);
    const int          dim    = dimension_of(cell.shape);
    const Position    &origin = vertices[cell.vertices[0]];

    double size = 0;
    for (unsigned int v = 1; v < n; ++v)
      {
        size = std::max(size, distance(vertices[cell.vertices[v]], origin));
        for (unsigned int w = 0; w < v; ++w)
          if (vertices[cell.vertices[v]] == vertices[cell.vertices[w]])
            return Orientation::degenerate;
      }
    // In units of the cell's size, so that one threshold serves every mesh.
    std::array<Position, 8> x{};
    for (unsigned int v = 0; v < n; ++v)
      for (int c = 0; c < 3; ++c)
        x[v][c] = (vertices[cell.vertices[v]][c] - origin[c]) / size;

    const bool simplex  = cell.shape == Shape::triangle || cell.shape == Shape::tetrahedron;
    bool       positive = true, negative = true;
    for (unsigned int corner = 0; corner < (simplex ? 1 : n); ++corner)
      {
        Jacobian jacobian = simplex ? Jacobian{{x[1], x[2], x[3]}} : jacobian_near(corner, x, dim);
        if (dim == 2)
          jacobian[2] = {{0, 0, 1}};
        positive &= determinant(jacobian) > 1e-12;
        negative &= determinant(jacobian) < -1e-12;
      }
    return positive ? Orientation::positive :
           negative ? Orientation::inverted :
                      Orientation::degenerate;
  }

  void
  turn(Element &cell)
  {
    auto &v = cell.vertices;
    std::swap(v[1], v[cell.shape == Shape::triangle || cell.shape == Shape::tetrahedron ? 2 : 3]);
    if (cell.shape == Shape::hexahedron)
      std::swap(v[5], v[7]);
  }

  std::vector<unsigned int>
  representatives(const std::vector<Position> &vertices, const double tolerance)
  {
    // A sweep along a direction, just short of unit length, that no grid is aligned with.
    const Position direction = {{0.7548776662, 0.5698402910, 0.3247179572}};
    std::vector<std::pair<double, unsigned int>> sweep(vertices.size());
    for (unsigned int v = 0; v < vertices.size(); ++v)
      {
        sweep[v].second = v;
        for (int c = 0; c < 3; ++c)
          sweep[v].first += direction[c] * (vertices[v][c] - vertices[0][c]);
      }
    std::sort(sweep.begin(), sweep.end());

    std::vector<unsigned int> result(vertices.size());
    for (std::size_t i = 0; i < sweep.size(); ++i)
      {
        const unsigned int v = sweep[i].second;
        result[v]            = v;
        for (std::size_t j = i; j-- > 0 && sweep[i].first - sweep[j].first <= tolerance;)
          if (distance(vertices[v], vertices[sweep[j].second]) <= tolerance)
            {
              result[v] = result[sweep[j].second];
              break;
            }
      }
    return result;
  }
} // namespace perideal::internal
