#include <perideal/base/errors.h>
#include <perideal/bonds/point_cloud.h>

#include "base/communication.h"
#include "base/compat.h"
#include "base/shape_functions.h"
#include "bonds/hanging_nodes.h"
#include "bonds/ordering.h"
#include "bonds/visibility.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>

#include <unordered_map>

namespace perideal
{
  using namespace internal;

  namespace
  {
    template <int dim, typename Face>
    SurfaceFace
    surface_face(const Face &face, const Vec &cell_center, const std::vector<int> &point_of_vertex)
    {
      SurfaceFace result;
      result.n_corners = face->n_vertices();
      for (int k = 0; k < result.n_corners; ++k)
        {
          const int v       = result.n_corners == 4 && k >= 2 ? 5 - k : k;
          result.corners[k] = to_vec<dim>(face->vertex(v));
          result.points[k]  = point_of_vertex[face->vertex_index(v)];
        }
      result.normal = unit(result.area_vector());
      if (dot(result.normal, to_vec<dim>(face->center()) - cell_center) < 0)
        result.normal = -1. * result.normal;
      return result;
    }
  } // namespace

  template <int dim>
  PointCloud<dim>::PointCloud(const dealii::DoFHandler<dim, dim> &dof_handler,
                              const double                        thickness,
                              const unsigned int                  first_component)
    : comm(communicator_of(dof_handler))
    , depth(dim == 2 ? thickness : 1.)
    , first(first_component)
    , n_dofs(dof_handler.n_dofs())
  {
    const auto &elements = dof_handler.get_fe_collection();
    for (unsigned int e = 0; e < elements.size(); ++e)
      for (unsigned int c = first_component; c < first_component + dim; ++c)
        {
          const auto &fe = elements[e];
          const auto *base =
            c < fe.n_components() ? &fe.base_element(fe.component_to_base_index(c).first) : nullptr;
          if (base == nullptr || base->n_dofs_per_vertex() != 1 ||
              base->n_dofs_per_cell() != fe.reference_cell().n_vertices())
            throw InputError("Bonds need one linear, continuous element for each component of the "
                             "displacement, as in FESystem<dim>(FE_Q<dim>(1), dim).");
        }

    const dealii::IndexSet   &owned_dofs = dof_handler.locally_owned_dofs();
    std::vector<int>          point_of_vertex(dof_handler.get_triangulation().n_vertices(), -1);
    std::vector<unsigned int> n_cells;
    std::vector<dealii::types::global_dof_index> cell_dofs;

    const bool has_hanging = on_any_rank(dof_handler.get_triangulation().has_hanging_nodes(), comm);
    std::map<unsigned int, HangingNodes> hanging;
    std::map<unsigned int, double>       extent_of_cell;
    if (has_hanging)
      hanging = find_hanging_nodes(dof_handler, first_component);

    // Until all owned points are known, other ranks' are counted down from the largest index.
    const auto add_cell = [&](const auto &cell, const double extent) {
      const auto         indices = cell->vertex_indices();
      const auto         found   = hanging.find(cell->active_cell_index());
      const HangingNodes more    = found != hanging.end() ? found->second : HangingNodes();
      if (std::all_of(indices.begin(),
                      indices.end(),
                      [&](const unsigned int v) {
                        return point_of_vertex[cell->vertex_index(v)] < 0;
                      }) &&
          std::none_of(more.dofs.begin(), more.dofs.end(), [&](const auto dof) {
            return owned_dofs.is_element(dof);
          }))
        return false;
      for (const unsigned int v : indices)
        {
          const int point = point_of_vertex[cell->vertex_index(v)];
          cell_corners.items.push_back(point >= 0 ? point : ~foreign_dofs.size());
          if (point < 0)
            foreign_dofs.push_back(
              cell_dofs[cell->get_fe().component_to_system_index(first_component, v)]);
        }
      for (const auto dof : more.dofs)
        {
          cell_corners.items.push_back(~foreign_dofs.size());
          foreign_dofs.push_back(dof);
        }
      if (!more.dofs.empty())
        {
          cell_lifts[cell_corners.size()]     = more.lifts;
          extent_of_cell[cell_corners.size()] = extent;
        }
      cell_corners.close_list();
      return true;
    };

    // Every cell round an owned vertex is owned or a ghost, so these sums need no communication.
    for (const auto &cell : dof_handler.active_cell_iterators())
      {
        if (cell->is_artificial())
          continue;
        const auto &fe = cell->get_fe();
        cell_dofs.resize(fe.n_dofs_per_cell());
        cell->get_dof_indices(cell_dofs);

        const CellCorners   corners   = corners_of<dim>(cell);
        const CellIntegrals integrals = integrate_shape_functions(dim, corners);
        const double        size      = spacing_of(dim, corners, integrals.volume);
        Box                 around;
        for (unsigned int v = 0; v < corners.n; ++v)
          around.add(corners.x[v]);
        const double extent = (around.high - around.low)[around.longest_axis()];
        for (unsigned int v = 0; v < corners.n; ++v)
          {
            int &point = point_of_vertex[cell->vertex_index(v)];
            if (point < 0)
              {
                Site site;
                site.position = corners.x[v];
                for (unsigned int d = 0; d < dim; ++d)
                  site.dofs[d] = cell_dofs[fe.component_to_system_index(first_component + d, v)];
                if (!owned_dofs.is_element(site.dofs[0]))
                  continue;
                point = owned.size();
                owned.push_back(site);
                area_vectors.emplace_back();
                n_cells.push_back(0);
                vertices.push_back(cell->vertex_index(v));
              }
            owned[point].volume += depth * integrals.values[v];
            owned[point].spacing += size;
            owned[point].extent = std::max(owned[point].extent, extent);
            area_vectors[point] = area_vectors[point] + depth * integrals.gradients[v];
            ++n_cells[point];
          }

        if (!add_cell(cell, extent))
          continue;
        for (const unsigned int f : cell->face_indices())
          if (cell->at_boundary(f))
            {
              SurfaceFace face =
                surface_face<dim>(cell->face(f), to_vec<dim>(cell->center()), point_of_vertex);
              face.cell = cell_corners.size() - 1;
              if (*std::max_element(face.points.begin(), face.points.begin() + face.n_corners) >= 0)
                faces.push_back(face);
            }
      }
    for (unsigned int i = 0; i < owned.size(); ++i)
      owned[i].spacing /= n_cells[i];

    if (has_hanging)
      {
        claim_hanging_nodes(extent_of_cell);
        take_areas_from_surface();
      }
    find_inward_directions(faces, owned);
    finalize();
  }

  template <int dim>
  void
  PointCloud<dim>::claim_hanging_nodes(const std::map<unsigned int, double> &extent_of_cell)
  {
    std::unordered_map<dealii::types::global_dof_index, unsigned int> point_of_dof;
    for (unsigned int i = 0; i < owned.size(); ++i)
      point_of_dof[owned[i].dofs[0]] = i;
    for (const auto &[cell, extent] : extent_of_cell)
      for (unsigned int k = cell_corners.starts[cell] + (1U << dim);
           k < cell_corners.starts[cell + 1];
           ++k)
        if (const auto found = point_of_dof.find(foreign_dofs[~cell_corners.items[k]]);
            found != point_of_dof.end())
          {
            Site &site  = owned[cell_corners.items[k] = found->second];
            site.extent = std::max(site.extent, extent);
          }
  }

  template <int dim>
  void
  PointCloud<dim>::take_areas_from_surface()
  {
    area_vectors.assign(owned.size(), {});
    for (const SurfaceFace &face : faces)
      for (int q = 0; q < face.n_corners; ++q)
        for (int k = 0; k < face.n_corners; ++k)
          if (const int i = face.points[k]; i >= 0)
            area_vectors[i] =
              area_vectors[i] + depth * face.quadrature_point(q).weights[k] * face.normal;
  }

  template <int dim>
  PointCloud<dim>::PointCloud(const std::vector<dealii::Point<dim>> &positions,
                              const std::vector<double>             &volumes,
                              MPI_Comm                               communicator,
                              const double                           thickness)
    : comm(communicator)
    , depth(dim == 2 ? thickness : 1.)
    , n_dofs(dim * positions.size())
  {
    std::vector<Site> all(positions.size());
    for (std::size_t i = 0; i < all.size(); ++i)
      all[i] = {
        to_vec<dim>(positions[i]), {}, depth * volumes.at(i), std::pow(volumes[i], 1. / dim), {}};
    const std::vector<unsigned int> order = order_for_locality(all, dim);
    const std::size_t               rank = this_rank(comm), size = n_ranks(comm);
    for (std::size_t k = rank * all.size() / size; k < (rank + 1) * all.size() / size; ++k)
      {
        owned.push_back(all[order[k]]);
        vertices.push_back(order[k]);
        std::iota(owned.back().dofs.begin(), owned.back().dofs.end(), dim * k);
      }
    area_vectors.resize(owned.size());
    finalize();
  }

  template <int dim>
  void
  PointCloud<dim>::finalize()
  {
    const std::vector<unsigned int> order = order_for_locality(owned, dim);
    std::vector<int>                new_index(order.size());
    std::vector<Site>               sorted(order.size());
    std::vector<Vec>                sorted_areas(order.size());
    std::vector<unsigned int>       sorted_vertices(order.size());
    Box                             local_box;
    for (unsigned int i = 0; i < order.size(); ++i)
      {
        new_index[order[i]] = i;
        sorted[i]           = owned[order[i]];
        sorted_areas[i]     = area_vectors[order[i]];
        sorted_vertices[i]  = vertices[order[i]];
        local_box.add(sorted[i].position);
        body_volume += sorted[i].volume;
        finest = std::min(finest, sorted[i].spacing);
      }
    owned.swap(sorted);
    area_vectors.swap(sorted_areas);
    vertices.swap(sorted_vertices);
    cell_corners.items.shrink_to_fit();
    for (unsigned int &corner : cell_corners.items)
      corner = corner < owned.size() ? new_index[corner] : owned.size() + ~corner;
    for (SurfaceFace &face : faces)
      for (int k = 0; k < face.n_corners; ++k)
        if (face.points[k] >= 0)
          face.points[k] = new_index[face.points[k]];

    n_points    = static_cast<std::size_t>(global_sum(owned.size(), comm));
    finest      = global_min(finest, comm);
    body_volume = global_sum(body_volume, comm);
    for (int d = 0; d < 3; ++d)
      {
        box.low[d]  = global_min(local_box.low[d], comm);
        box.high[d] = global_max(local_box.high[d], comm);
      }
  }

  template class PointCloud<2>;
  template class PointCloud<3>;
} // namespace perideal
