#include "bonds/hanging_nodes.h"
#include "base/communication.h"
#include "base/compat.h"
#include "base/shape_functions.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>
#include <deal.II/grid/grid_tools.h>

namespace perideal::internal
{
  namespace
  {
    /// For each corner of a face, the integral of its shape function times the normal that points
    /// away from @p inside.
    template <int dim, typename Face>
    std::array<Vec, 4>
    outward_areas(const Face &face, const Vec &inside)
    {
      std::array<Vec, 4> x, areas;
      for (const unsigned int v : face->vertex_indices())
        x[v] = to_vec<dim>(face->vertex(v));
      if (dim == 2)
        areas[0] = areas[1] = 0.5 * cross(x[1] - x[0], {{0, 0, 1}});
      // On a bilinear face, the normal times the area element is linear, and the centroid of a
      // shape function is at a third of each side.
      for (unsigned int v = 0; v < 4 && dim == 3; ++v)
        {
          const double s = (1 + (v & 1)) / 3., t = (1 + (v >> 1)) / 3.;
          areas[v] = 0.25 * cross((1 - t) * (x[1] - x[0]) + t * (x[3] - x[2]),
                                  (1 - s) * (x[2] - x[0]) + s * (x[3] - x[1]));
        }
      if (dot(areas[0] + areas[1] + areas[2] + areas[3], to_vec<dim>(face->center()) - inside) < 0)
        for (Vec &area : areas)
          area = -1. * area;
      return areas;
    }

    template <int dim, typename Cell>
    HangingNodes
    hanging_nodes_of(const Cell &cell, const unsigned int component)
    {
      HangingNodes              nodes;
      std::vector<unsigned int> vertices;
      const Vec                 center = to_vec<dim>(cell->center());
      // The face is one of the cell `holder` too.
      const auto add = [&](const auto &face, const Cell &holder, const double factor) {
        const std::array<Vec, 4> areas = outward_areas<dim>(face, center);
        for (const unsigned int v : holder->vertex_indices())
          for (const unsigned int k : face->vertex_indices())
            if (const unsigned int vertex = face->vertex_index(k);
                vertex == holder->vertex_index(v))
              {
                const std::size_t node =
                  std::find(vertices.begin(), vertices.end(), vertex) - vertices.begin();
                if (node == vertices.size())
                  {
                    vertices.push_back(vertex);
                    nodes.lifts.emplace_back();
                    nodes.dofs.push_back(holder->vertex_dof_index(
                      v,
                      holder->get_fe().component_to_system_index(component, 0),
                      holder->active_fe_index()));
                  }
                nodes.lifts[node] = nodes.lifts[node] + factor * areas[k];
              }
      };
      double volume = 0;
      for (const unsigned int f : cell->face_indices())
        if (!cell->at_boundary(f) && cell->face(f)->has_children())
          {
            if (vertices.empty())
              {
                for (const unsigned int v : cell->vertex_indices())
                  vertices.push_back(cell->vertex_index(v));
                nodes.lifts.resize(vertices.size());
                volume = integrate_shape_functions(dim, corners_of<dim>(cell)).volume;
              }
            add(cell->face(f), cell, -1 / volume);
            for (unsigned int part = 0; part < cell->face(f)->n_children(); ++part)
              add(cell->face(f)->child(part), cell->neighbor_child_on_subface(f, part), 1 / volume);
          }
      return nodes;
    }
  } // namespace

  template <int dim>
  std::map<unsigned int, HangingNodes>
  find_hanging_nodes(const dealii::DoFHandler<dim, dim> &dof_handler, const unsigned int component)
  {
    using Cell      = typename dealii::DoFHandler<dim>::active_cell_iterator;
    bool is_partial = false;
    for (const auto &cell : dof_handler.active_cell_iterators())
      is_partial = is_partial || cell->is_artificial();
    is_partial = on_any_rank(is_partial, communicator_of(dof_handler));

    std::map<unsigned int, HangingNodes> all;
    for (const Cell &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned() || !is_partial)
        if (HangingNodes nodes = hanging_nodes_of<dim>(cell, component); !nodes.dofs.empty())
          all[cell->active_cell_index()] = std::move(nodes);
    if (!is_partial)
      return all;

    // Only its owner knows all neighbours of a ghost cell.
    const auto pack = [&](const Cell &cell) {
      std::vector<double> numbers;
      if (const auto found = all.find(cell->active_cell_index()); found != all.end())
        {
          numbers.assign(found->second.dofs.begin(), found->second.dofs.end());
          for (const Vec &lift : found->second.lifts)
            numbers.insert(numbers.end(), lift.x.begin(), lift.x.end());
        }
      return numbers;
    };
    const auto unpack = [&](const Cell &cell, const std::vector<double> &numbers) {
      if (numbers.empty())
        return;
      HangingNodes     &nodes = all[cell->active_cell_index()];
      const std::size_t n     = (numbers.size() - 3 * cell->n_vertices()) / 4;
      nodes.dofs.assign(numbers.begin(), numbers.begin() + n);
      for (std::size_t k = n; k < numbers.size(); k += 3)
        nodes.lifts.push_back(to_vec<3>(&numbers[k]));
    };
    dealii::GridTools::exchange_cell_data_to_ghosts<std::vector<double>, dealii::DoFHandler<dim>>(
      dof_handler, pack, unpack);
    return all;
  }

  template std::map<unsigned int, HangingNodes>
  find_hanging_nodes(const dealii::DoFHandler<2, 2> &, unsigned int);
  template std::map<unsigned int, HangingNodes>
  find_hanging_nodes(const dealii::DoFHandler<3, 3> &, unsigned int);
} // namespace perideal::internal
