#include <perideal/base/geometry.h>
#include <perideal/mesh/mesh.h>

#include "base/communication.h"
#include "mesh/triangulations.h"

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/hp/fe_collection.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace perideal
{
  using namespace internal;

  namespace
  {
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
    auto forest = std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(communicator);
    const unsigned int refinements = create_coarse_box<dim>(low, high, n_cells, *forest);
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
    create_refined_cells(data, {}, refinements, *cells);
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
  Mesh<dim>::Mesh(std::unique_ptr<dealii::Triangulation<dim, dim>> triangulation)
    : cells(std::move(triangulation))
  {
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
