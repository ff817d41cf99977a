#pragma once

#include <perideal/mesh/mesh.h>

#include "mesh/curved_faces.h"

#include <deal.II/distributed/tria.h>

/// What Mesh and the Mesher classes share.
namespace perideal::internal
{
  /// The triangulation will put new vertices on the @p curves. Throws an InputError if the cells do
  /// not fit together.
  template <int dim>
  void
  create_cells(const MeshData             &data,
               const CurvedFaces          &curves,
               dealii::Triangulation<dim> &triangulation);

  /// The same with each cell halved so many times.
  template <int dim>
  void
  create_refined_cells(const MeshData             &data,
                       const CurvedFaces          &curves,
                       unsigned int                times,
                       dealii::Triangulation<dim> &triangulation);

  /// Creates the coarsest mesh that gives these cells, and returns how often it must be refined.
  template <int dim>
  unsigned int
  create_coarse_box(const dealii::Point<dim>            &low,
                    const dealii::Point<dim>            &high,
                    const std::array<unsigned int, dim> &n_cells,
                    dealii::Triangulation<dim>          &triangulation);

  /// The work on a cell with bonds, over that on a finite element.
  constexpr unsigned int
  weight_of_bonds(const int dim)
  {
    return dim == 2 ? 4 : 8;
  }

  /// Throws MeshTooLarge if there are too many.
  void
  check_number_of_cells(double n_cells, double max_cells);
} // namespace perideal::internal
