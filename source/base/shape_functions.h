#pragma once

#include <perideal/base/geometry.h>

#include <array>

/**
 * Linear shape functions on straight-sided cells. FEValues gives the same numbers, but would take
 * longer than all the rest of the set-up.
 */
namespace perideal::internal
{
  /// The vertices of a triangle, quadrilateral, tetrahedron or hexahedron, in deal.II's order.
  struct CellCorners
  {
    std::array<Vec, 8> x{};
    unsigned int       n = 0;
  };

  template <int dim, typename CellIterator>
  CellCorners
  corners_of(const CellIterator &cell)
  {
    CellCorners corners;
    corners.n = cell->n_vertices();
    for (unsigned int v = 0; v < corners.n; ++v)
      corners.x[v] = to_vec<dim>(cell->vertex(v));
    return corners;
  }

  /// The shape functions and their gradients at a quadrature point, or their integrals.
  struct CellIntegrals
  {
    double                volume = 0;
    std::array<double, 8> values{};
    std::array<Vec, 8>    gradients{};
  };

  /// One point on a simplex, else the Gauss rule with two points a direction.
  unsigned int
  n_quadrature_points(int dim, const CellCorners &corners);

  /// Values and gradients at quadrature point @p q, whose weight is the result's volume.
  CellIntegrals
  shape_functions_at(int dim, const CellCorners &corners, unsigned int q);

  CellIntegrals
  integrate_shape_functions(int dim, const CellCorners &corners);
} // namespace perideal::internal
