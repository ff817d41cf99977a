#pragma once

#include <perideal/base/geometry.h>

#include <array>

/**
 * Linear shape functions on straight-sided cells. FEValues gives the same numbers, but would take
 * longer than all the rest of the set-up.
 */
namespace perideal::internal
{
  /// Of a hexahedron whose neighbours are all finer.
  constexpr unsigned int max_nodes = 26;

  /**
   * The nodes of a cell: the n vertices of a triangle, quadrilateral, tetrahedron or hexahedron in
   * deal.II's order, and then any hanging nodes on its faces.
   *
   * A hanging node is free, like any other point. So the displacement can jump across the face that
   * it is on, and the cell adds that jump to its strain, as the lifting operator of a discontinuous
   * Galerkin method does. That keeps a uniform stress exact, and needs no constraints.
   */
  struct CellCorners
  {
    std::array<Vec, max_nodes> x{};
    unsigned int               n = 0, n_nodes = 0;
    /// With hanging nodes, what each node adds to its gradient: the integral over the faces of the
    /// normal times the neighbours' shape function less the cell's own, over the cell's volume.
    const Vec *lifts = nullptr;

    /// The mean of the vertices.
    Vec
    center() const;
  };

  template <int dim, typename CellIterator>
  CellCorners
  corners_of(const CellIterator &cell)
  {
    CellCorners corners;
    corners.n = corners.n_nodes = cell->n_vertices();
    for (unsigned int v = 0; v < corners.n; ++v)
      corners.x[v] = to_vec<dim>(cell->vertex(v));
    return corners;
  }

  /// The shape functions and their gradients at a quadrature point, or their integrals.
  struct CellIntegrals
  {
    double                        volume = 0;
    std::array<double, max_nodes> values{};
    std::array<Vec, max_nodes>    gradients{};
  };

  /// One point on a simplex, else the Gauss rule with two points a direction.
  unsigned int
  n_quadrature_points(int dim, const CellCorners &corners);

  /// Values and gradients at quadrature point @p q, whose weight is the result's volume.
  CellIntegrals
  shape_functions_at(int dim, const CellCorners &corners, unsigned int q);

  CellIntegrals
  integrate_shape_functions(int dim, const CellCorners &corners);

  /// Those of the vertices at a @p place. Outside the cell, some are negative.
  std::array<double, 8>
  shape_values_at(int dim, const CellCorners &corners, const Vec &place);

  /// The edge of a regular cell of this @p volume; more for a long cell, so that bonds span it.
  double
  spacing_of(int dim, const CellCorners &corners, double volume);
} // namespace perideal::internal
