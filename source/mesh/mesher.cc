#include <perideal/mesh/mesher.h>

#include "base/communication.h"
#include "base/compat.h"
#include "base/shape_functions.h"
#include "base/text.h"
#include "mesh/bisection.h"
#include "mesh/even_cells.h"
#include "mesh/triangulations.h"

#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/grid/tria_description.h>

#include <unordered_map>
#include <utility>

namespace perideal
{
  using namespace internal;

  void
  internal::check_number_of_cells(const double n_cells, const double max_cells)
  {
    if (n_cells > max_cells)
      throw MeshTooLarge(concat("the refined mesh would have more than the ",
                                rounded(max_cells, 2),
                                " cells that fit into memory."));
  }

  namespace
  {
    /// Cubes are halved, so their spacing ends up between this and half of it, times the wanted
    /// one.
    constexpr double largest_cube = 1.2;

    template <int dim>
    using SharedDofs = std::shared_ptr<const dealii::DoFHandler<dim>>;

    template <int dim, typename... Arguments>
    SharedDofs<dim>
    make_dofs(Arguments &&...arguments)
    {
      const auto mesh = std::make_shared<Mesh<dim>>(std::forward<Arguments>(arguments)...);
      return {mesh, &mesh->dof_handler()};
    }

    template <int dim>
    double
    spacing_of_cube(const CellCorners &corners)
    {
      return spacing_of(dim, corners, integrate_shape_functions(dim, corners).volume);
    }

    /// Halves cubes until they are fine enough. @p execute refines those that are flagged.
    template <int dim>
    void
    refine_cubes(const dealii::Triangulation<dim> &cells,
                 const SizeField                  &sizes,
                 const double                      max_cells,
                 const std::function<void()>      &execute)
    {
      MPI_Comm communicator = communicator_of(cells);
      while (true)
        {
          std::vector<typename dealii::Triangulation<dim>::active_cell_iterator> too_large;
          for (const auto &cell : cells.active_cell_iterators())
            if (cell->is_locally_owned())
              {
                const CellCorners corners = corners_of<dim>(cell);
                const Vec         center  = corners.center();
                double            reach   = 0;
                for (unsigned int v = 0; v < corners.n; ++v)
                  reach = std::max(reach, norm(corners.x[v] - center));
                if (sizes.is_below(spacing_of_cube<dim>(corners) / largest_cube, center, reach))
                  too_large.push_back(cell);
              }
          const double n_flagged = global_sum(too_large.size(), communicator);
          if (n_flagged == 0)
            return;
          check_number_of_cells(cells.n_global_active_cells() + ((1 << dim) - 1) * n_flagged,
                                max_cells);
          for (const auto &cell : too_large)
            cell->set_refine_flag();
          execute();
        }
    }

    /// See Mesher::spacing_for().
    template <int dim>
    double
    halved_spacing(const dealii::Triangulation<dim> &cells, const double wanted)
    {
      double least = Box::far, most = 0;
      for (const auto &cell : cells.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            double spacing = spacing_of_cube<dim>(corners_of<dim>(cell));
            while (spacing > largest_cube * wanted)
              spacing /= 2;
            least = std::min(least, spacing);
            most  = std::max(most, spacing);
          }
      most = global_max(most, communicator_of(cells));
      return most < 1.05 * global_min(least, communicator_of(cells)) ? most : wanted;
    }

    /// Quadrilaterals or hexahedra on p4est. Each mesh is built anew, beside the last one.
    template <int dim>
    class ForestMesher : public Mesher<dim>
    {
    public:
      using Forest = dealii::parallel::distributed::Triangulation<dim>;

      /// @p create_roots makes even coarse cells, and returns how often all must be refined.
      ForestMesher(std::function<SharedDofs<dim>()>      given,
                   std::function<unsigned int(Forest &)> create_roots,
                   MPI_Comm                              communicator)
        : given(std::move(given))
        , create_roots(std::move(create_roots))
        , communicator(communicator)
      {
      }

      SharedDofs<dim>
      mesh(const SizeField &sizes, const double max_cells) override
      {
        if (sizes.empty())
          return given();
        auto               forest = std::make_unique<Forest>(communicator);
        const unsigned int times  = create_roots(*forest);
        check_number_of_cells(std::ldexp(forest->n_global_active_cells(), dim * times), max_cells);
        if (n_ranks(communicator) > 1)
          forest->signals.weight.connect([sizes](const auto &cell, auto) {
            return sizes.has_bonds(to_vec<dim>(cell->center())) ? weight_of_bonds(dim) : 1;
          });
        forest->refine_global(times);
        refine_cubes(*forest, sizes, max_cells, [&] {
          forest->execute_coarsening_and_refinement();
        });
        return make_dofs<dim>(std::move(forest));
      }

      double
      spacing_for(const double wanted) override
      {
        Forest             roots(communicator);
        const unsigned int times = create_roots(roots);
        return std::ldexp(halved_spacing(roots, std::ldexp(wanted, times)),
                          -static_cast<int>(times));
      }

    private:
      const std::function<SharedDofs<dim>()>      given;
      const std::function<unsigned int(Forest &)> create_roots;
      MPI_Comm                                    communicator;
    };

    template <int dim>
    std::unique_ptr<dealii::Triangulation<dim>>
    triangulation_of(const std::vector<Leaf> &leaves, MPI_Comm communicator)
    {
      dealii::TriangulationDescription::Description<dim, dim> part;
      std::unordered_map<std::uint64_t, unsigned int>         numbers;
      for (const Leaf &leaf : leaves)
        {
          dealii::CellData<dim> &cell = part.coarse_cells.emplace_back(dim + 1);
          for (int v = 0; v <= dim; ++v)
            {
              const auto [entry, is_new] = numbers.emplace(leaf.names[v], numbers.size());
              cell.vertices[v]           = entry->second;
              if (is_new)
                part.coarse_cell_vertices.push_back(from_vec<dealii::Point<dim>>(leaf.corners[v]));
            }
        }
      if (n_ranks(communicator) == 1)
        {
          auto cells = std::make_unique<dealii::Triangulation<dim>>();
          cells->create_triangulation(part.coarse_cell_vertices, part.coarse_cells, {});
          return cells;
        }

      part.comm      = communicator;
      part.settings  = dealii::TriangulationDescription::Settings::default_setting;
      part.smoothing = dealii::Triangulation<dim>::none;
      part.cell_infos.resize(leaves.empty() ? 0 : 1);
      for (const Leaf &leaf : leaves)
        {
          part.coarse_cell_index_to_coarse_cell_id.push_back(leaf.index);
          auto &cell = part.cell_infos[0].emplace_back();
          cell.id =
            dealii::CellId(leaf.index, std::vector<std::uint8_t>()).template to_binary<dim>();
          cell.subdomain_id = cell.level_subdomain_id = leaf.rank;
          cell.manifold_id                            = dealii::numbers::flat_manifold_id;
          cell.manifold_line_ids.fill(cell.manifold_id);
          cell.manifold_quad_ids.fill(cell.manifold_id);
        }
      auto cells =
        std::make_unique<dealii::parallel::fullydistributed::Triangulation<dim>>(communicator);
      cells->create_triangulation(part);
      return cells;
    }

    template <int dim>
    class BisectingMesher : public Mesher<dim>
    {
    public:
      BisectingMesher(std::function<SharedDofs<dim>()> given,
                      MeshData                         simplices,
                      CurvedFaces                      curves,
                      MPI_Comm                         communicator)
        : given(std::move(given))
        , simplices(std::move(simplices))
        , curves(std::move(curves))
        , communicator(communicator)
      {
      }

      SharedDofs<dim>
      mesh(const SizeField &sizes, const double max_cells) override
      {
        if (sizes.empty())
          return given();
        // A simplex holds only a part of a point.
        const double per_cube = dim == 2 ? 2 : 5;
        return make_dofs<dim>(triangulation_of<dim>(
          bisect(simplices, curves, sizes, per_cube * max_cells, communicator), communicator));
      }

      double
      spacing_for(const double wanted) override
      {
        return wanted;
      }

    private:
      const std::function<SharedDofs<dim>()> given;
      const MeshData                         simplices;
      const CurvedFaces                      curves;
      MPI_Comm                               communicator;
    };

    template <int dim>
    class InPlaceMesher : public Mesher<dim>
    {
    public:
      InPlaceMesher(const dealii::DoFHandler<dim> &dofs, std::function<void()> execute)
        : dofs(dofs)
        , execute(std::move(execute))
      {
        if (!dofs.get_triangulation().all_reference_cells_are_hyper_cube())
          throw InputError(
            "deal.II cannot refine triangles or tetrahedra locally. Give their cells "
            "to make_mesher() as a MeshData.");
      }

      SharedDofs<dim>
      mesh(const SizeField &sizes, const double max_cells) override
      {
        refine_cubes(dofs.get_triangulation(), sizes, max_cells, execute);
        return {SharedDofs<dim>(), &dofs};
      }

      double
      spacing_for(const double wanted) override
      {
        return halved_spacing(dofs.get_triangulation(), wanted);
      }

    private:
      const dealii::DoFHandler<dim> &dofs;
      const std::function<void()>    execute;
    };

    /// Vertices and cells only.
    template <int dim>
    MeshData
    refined_uniformly(const MeshData &data, const CurvedFaces &curves, const unsigned int times)
    {
      if (times == 0)
        return data;
      dealii::Triangulation<dim> cells;
      create_refined_cells(data, curves, times, cells);
      MeshData result;
      for (const auto &vertex : cells.get_vertices())
        result.vertices.push_back(to_vec<dim>(vertex).x);
      for (const auto &cell : cells.active_cell_iterators())
        {
          const bool is_simplex = cell->n_vertices() == dim + 1;
          Element   &element    = result.cells.emplace_back();
          element.shape         = dim == 2 ? (is_simplex ? Shape::triangle : Shape::quadrilateral) :
                                             (is_simplex ? Shape::tetrahedron : Shape::hexahedron);
          for (const unsigned int v : cell->vertex_indices())
            element.vertices[is_simplex ? v : v ^ (v >> 1 & 1)] = cell->vertex_index(v);
        }
      return result;
    }
  } // namespace

  template <int dim>
  std::unique_ptr<Mesher<dim>>
  make_mesher(const dealii::Point<dim>            &low,
              const dealii::Point<dim>            &high,
              const std::array<unsigned int, dim> &cells,
              MPI_Comm                             communicator)
  {
    double shortest = Box::far;
    for (unsigned int d = 0; d < dim; ++d)
      shortest = std::min(shortest, (high[d] - low[d]) / cells[d]);
    std::array<unsigned int, dim> even = cells;
    for (unsigned int d = 0; d < dim; ++d)
      even[d] *= std::lround((high[d] - low[d]) / cells[d] / shortest);
    return std::make_unique<ForestMesher<dim>>(
      [=] { return make_dofs<dim>(low, high, cells, communicator); },
      [=](auto &forest) { return create_coarse_box<dim>(low, high, even, forest); },
      communicator);
  }

  template <int dim>
  std::unique_ptr<Mesher<dim>>
  make_mesher(MeshData data, unsigned int refinements, MPI_Comm communicator)
  {
    if (data.cells.empty())
      throw InputError("a point cloud has no cells to refine. Use a mesh.");
    const CurvedFaces curves(data);
    if (!curves.empty()) // A Mesh would halve the cells along their flat faces.
      data = refined_uniformly<dim>(data, curves, std::exchange(refinements, 0));
    std::optional<MeshData> cubes = with_even_cubes(data, curves);
    MeshData                simplices =
      cubes ? MeshData() : as_simplices(refined_uniformly<dim>(data, curves, refinements));
    auto given = [data = std::move(data), refinements, communicator] {
      return make_dofs<dim>(data, refinements, communicator);
    };
    if (!cubes)
      return std::make_unique<BisectingMesher<dim>>(std::move(given),
                                                    std::move(simplices),
                                                    curves,
                                                    communicator);
    return std::make_unique<ForestMesher<dim>>(
      std::move(given),
      [roots = std::move(*cubes), curves, refinements](auto &forest) {
        create_cells<dim>(roots, curves, forest);
        return refinements;
      },
      communicator);
  }

  template <int dim>
  std::unique_ptr<Mesher<dim>>
  make_mesher(const dealii::DoFHandler<dim, dim> &dof_handler, std::function<void()> execute)
  {
    return std::make_unique<InPlaceMesher<dim>>(dof_handler, std::move(execute));
  }

  template std::unique_ptr<Mesher<2>>
  make_mesher<2>(const dealii::Point<2> &,
                 const dealii::Point<2> &,
                 const std::array<unsigned int, 2> &,
                 MPI_Comm);
  template std::unique_ptr<Mesher<3>>
  make_mesher<3>(const dealii::Point<3> &,
                 const dealii::Point<3> &,
                 const std::array<unsigned int, 3> &,
                 MPI_Comm);
  template std::unique_ptr<Mesher<2>>
  make_mesher<2>(MeshData, unsigned int, MPI_Comm);
  template std::unique_ptr<Mesher<3>>
  make_mesher<3>(MeshData, unsigned int, MPI_Comm);
  template std::unique_ptr<Mesher<2>>
  make_mesher<2>(const dealii::DoFHandler<2, 2> &, std::function<void()>);
  template std::unique_ptr<Mesher<3>>
  make_mesher<3>(const dealii::DoFHandler<3, 3> &, std::function<void()>);
} // namespace perideal
