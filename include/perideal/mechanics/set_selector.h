#pragma once

#include <perideal/mechanics/boundary_conditions.h>
#include <perideal/mesh/mesh_data.h>

namespace perideal
{
  /**
   * Selects the points on the elements of @p set, or within @p layer of them. It goes by position,
   * so it holds on a refined mesh and on any rank. A set on one lip of a slit leaves out the other.
   */
  template <int dim>
  Selector<dim>
  select_set(const MeshData &mesh, const std::vector<Element> &set, double layer = 0);

  /// The lines (2D) or faces (3D) of @p set as notches. Throws an InputError if it has none.
  template <int dim>
  std::vector<Notch<dim>>
  notches_of_set(const MeshData &mesh, const std::vector<Element> &set);
} // namespace perideal
