#pragma once

#include <perideal/base/forward.h>
#include <perideal/base/geometry.h>

#include <deal.II/base/types.h>

#include <map>

namespace perideal::internal
{
  /// The vertices of finer neighbours that lie on the faces of a cell.
  struct HangingNodes
  {
    /// That of the first component of each.
    std::vector<dealii::types::global_dof_index> dofs;
    /// See CellCorners::lifts: those of the cell's corners, and then those of these nodes.
    std::vector<Vec> lifts;
  };

  /// For the owned and the ghost cells that have any, by their active index. Collective.
  template <int dim>
  std::map<unsigned int, HangingNodes>
  find_hanging_nodes(const dealii::DoFHandler<dim, dim> &dof_handler, unsigned int component);
} // namespace perideal::internal
