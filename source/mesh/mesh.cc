#include <perideal/base/errors.h>
#include <perideal/base/geometry.h>
#include <perideal/mesh/mesh.h>

#include "base/communication.h"

#include <deal.II/base/exceptions.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace perideal
{
  using namespace internal;

  namespace
  {
    template <int dim>
    void
    create_serial(const MeshData &data, dealii::Triangulation<dim> &triangulation)
    {
      std::vector<dealii::Point<dim>> vertices;
      for (const auto &x : data.vertices)
        vertices.push_back(from_vec<dealii::Point<dim>>({x}));

      std::vector<dealii::CellData<dim>> cells;
      bool                               only_cubes = true;
      for (const Element &element : data.cells)
        {
          // deal.II numbers a cube's vertices by rows, not round its faces.
          const unsigned int     n    = n_vertices(element.shape);
          dealii::CellData<dim> &cell = cells.emplace_back(n);
          for (unsigned int v = 0; v < n; ++v)
            cell.vertices[v] = element.vertices[n == dim + 1 ? v : v ^ (v >> 1 & 1)];
          only_cubes = only_cubes && n != dim + 1;
        }
      try
        {
          if (only_cubes)
            dealii::GridTools::consistently_order_cells(cells);
        }
      catch (const dealii::ExceptionBase &)
        {
          // Some meshes of hexahedra have no such order. Linear elements do without it.
        }
      try
        {
          triangulation.create_triangulation(vertices, cells, {});
        }
      catch (const dealii::ExceptionBase &)
        {
          throw InputError("The cells of the mesh do not fit together: some overlap, or more than "
                           "two share a face. Make the mesh again.");
        }
    }

    /// The vertices and cells after each cell has been cut into four so many times.
    MeshData
    refined_in_2d(MeshData mesh, const unsigned int times)
    {
      for (unsigned int k = 0; k < times; ++k)
        {
          std::map<std::vector<unsigned int>, unsigned int> centers;
          const auto center_of = [&](std::vector<unsigned int> corners) {
            std::sort(corners.begin(), corners.end());
            const auto [entry, is_new] = centers.emplace(corners, mesh.vertices.size());
            Vec sum;
            for (const unsigned int corner : corners)
              sum = sum + Vec{mesh.vertices[corner]};
            if (is_new)
              mesh.vertices.push_back(((1. / corners.size()) * sum).x);
            return entry->second;
          };
          for (const auto &[shape, v] : std::exchange(mesh.cells, {}))
            {
              const unsigned int          n = n_vertices(shape);
              std::array<unsigned int, 8> middles{};
              for (unsigned int e = 0; e < n; ++e)
                middles[e] = center_of({v[e], v[(e + 1) % n]});
              for (unsigned int e = 0; e < n; ++e)
                mesh.cells.push_back({shape,
                                      {{middles[(e + n - 1) % n],
                                        v[e],
                                        middles[e],
                                        n == 4 ? center_of({v.begin(), v.begin() + 4}) : 0}}});
              if (n == 3)
                mesh.cells.push_back({shape, middles});
            }
        }
      return mesh;
    }

    /// Cuts a space-filling curve through the cells into parts with equal numbers of bonds.
    template <int dim>
    void
    partition(dealii::Triangulation<dim>                 &triangulation,
              const int                                   n_parts,
              const typename Mesh<dim>::HorizonOfSpacing &horizon)
    {
      Box box;
      for (const auto &vertex : triangulation.get_vertices())
        box.add(to_vec<dim>(vertex));
      std::vector<std::pair<std::uint64_t, unsigned int>> order;
      std::vector<double>                                 weights;
      for (const auto &cell : triangulation.active_cell_iterators())
        {
          const double cells_per_point =
            cell->reference_cell().is_simplex() ? (dim == 2 ? 2 : 6) : 1;
          const double spacing = std::pow(cells_per_point * std::abs(cell->measure()), 1. / dim);
          order.emplace_back(curve_index(to_vec<dim>(cell->center()), box), weights.size());
          weights.push_back((horizon ? std::pow(horizon(spacing) / spacing, dim) : 1.) /
                            cells_per_point);
        }
      std::sort(order.begin(), order.end());

      const double     total = std::accumulate(weights.begin(), weights.end(), 0.);
      std::vector<int> parts(weights.size());
      double           passed = 0;
      for (const auto &entry : order)
        {
          parts[entry.second] = std::min(static_cast<int>(n_parts * passed / total), n_parts - 1);
          passed += weights[entry.second];
        }
      for (const auto &cell : triangulation.active_cell_iterators())
        cell->set_subdomain_id(parts[cell->active_cell_index()]);
    }
  } // namespace

  template <int dim>
  Mesh<dim>::Mesh(const dealii::Point<dim>            &low,
                  const dealii::Point<dim>            &high,
                  const std::array<unsigned int, dim> &n_cells,
                  MPI_Comm                             communicator,
                  const HorizonOfSpacing              &horizon)
  {
    // Every rank holds the coarse mesh, so make it as coarse as the numbers of cells allow.
    std::vector<unsigned int> coarse(n_cells.begin(), n_cells.end());
    unsigned int              refinements = 0;
    for (; std::all_of(coarse.begin(),
                       coarse.end(),
                       [](const unsigned int n) { return n > 0 && n % 2 == 0; });
         ++refinements)
      for (unsigned int &n : coarse)
        n /= 2;

    auto forest = std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(communicator);
    dealii::GridGenerator::subdivided_hyper_rectangle(*forest, coarse, low, high);
    if (horizon && n_ranks(communicator) > 1)
      {
        double spacing = 1;
        for (unsigned int d = 0; d < dim; ++d)
          spacing *= std::pow((high[d] - low[d]) / n_cells[d], 1. / dim);
        // Near a wall, only a part of the horizon holds points.
        forest->signals.weight.connect(
          [low, high, reach = horizon(spacing)](const auto &cell, auto) {
            double share = 1000;
            for (unsigned int d = 0; d < dim; ++d)
              share *= (std::min(cell->center()[d] - low[d], reach) +
                        std::min(high[d] - cell->center()[d], reach)) /
                       std::min(2 * reach, high[d] - low[d]);
            return 1 + static_cast<unsigned int>(share);
          });
      }
    forest->refine_global(refinements);
    if (refinements == 0 && n_ranks(communicator) > 1)
      forest->repartition();
    cells = std::move(forest);
    distribute_dofs();
  }

  template <int dim>
  Mesh<dim>::Mesh(const MeshData         &data,
                  const unsigned int      refinements,
                  MPI_Comm                communicator,
                  const HorizonOfSpacing &horizon)
    : cells(std::make_unique<dealii::Triangulation<dim>>())
  {
    // deal.II 9.4 loses cells when it refines triangles and quadrilaterals together.
    const bool mixed = std::any_of(data.cells.begin(), data.cells.end(), [&](const Element &cell) {
      return cell.shape != data.cells[0].shape;
    });
    create_serial(mixed ? refined_in_2d(data, refinements) : data, *cells);
    cells->refine_global(mixed ? 0 : refinements);
    if (n_ranks(communicator) > 1)
      {
        partition(*cells, n_ranks(communicator), horizon);
        auto parts =
          std::make_unique<dealii::parallel::fullydistributed::Triangulation<dim>>(communicator);
        parts->create_triangulation(
          dealii::TriangulationDescription::Utilities::create_description_from_triangulation(
            *cells, communicator));
        cells = std::move(parts);
      }
    distribute_dofs();
  }

  template <int dim>
  Mesh<dim>::~Mesh() = default;

  template <int dim>
  void
  Mesh<dim>::distribute_dofs()
  {
    const auto                   &kinds = cells->get_reference_cells();
    dealii::hp::FECollection<dim> elements;
    for (const auto &kind : kinds)
      if (kind.is_simplex())
        elements.push_back(dealii::FESystem<dim>(dealii::FE_SimplexP<dim>(1), dim));
      else
        elements.push_back(dealii::FESystem<dim>(dealii::FE_Q<dim>(1), dim));

    dofs = std::make_unique<dealii::DoFHandler<dim>>(*cells);
    if (kinds.size() > 1)
      for (const auto &cell : dofs->active_cell_iterators())
        if (cell->is_locally_owned())
          cell->set_active_fe_index(cell->reference_cell() == kinds[0] ? 0 : 1);
    dofs->distribute_dofs(elements);
  }

  template class Mesh<2>;
  template class Mesh<3>;
} // namespace perideal
