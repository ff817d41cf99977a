#include "output/vtu_pieces.h"
#include "base/compat.h"
#include "base/dense.h"
#include "solver/equilibrium.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/numerics/data_out.h>

namespace perideal::internal
{
  namespace
  {
    namespace base           = dealii::DataOutBase;
    namespace interpretation = dealii::DataComponentInterpretation;
    using Ranges             = std::vector<std::tuple<unsigned int,
                                          unsigned int,
                                          std::string,
                                          interpretation::DataComponentInterpretation>>;

    constexpr std::size_t patches_a_piece = 1 << 16;

    /// The names of the numbers on each vertex.
    struct Layout
    {
      std::vector<std::string> names;
      Ranges                   ranges;

      Layout &
      add(const std::string &name, const unsigned int n = 1)
      {
        if (n > 1)
          ranges.emplace_back(names.size(),
                              names.size() + n - 1,
                              name,
                              n == 9 ? interpretation::component_is_part_of_tensor :
                                       interpretation::component_is_part_of_vector);
        names.insert(names.end(), n, name);
        return *this;
      }

      VtuPieces
      pieces(const std::size_t                                 n_patches,
             std::function<void(unsigned int, std::ostream &)> write) const
      {
        return {static_cast<unsigned int>((n_patches + patches_a_piece - 1) / patches_a_piece),
                std::move(write),
                [layout = *this](const std::vector<std::string> &files, std::ostream &out) {
                  base::write_pvtu_record(out, files, layout.names, layout.ranges, vtu_flags());
                }};
      }
    };

    Layout
    solution_layout()
    {
      return Layout()
        .add("displacement", 3)
        .add("damage")
        .add("energy_density")
        .add("stability")
        .add("volume")
        .add("stress", 9)
        .add("von_mises")
        .add("principal_stress")
        .add("spacing")
        .add("has_bonds")
        .add("contact_pressure");
    }

    constexpr unsigned int n_values = 21;
    using Values                    = std::array<float, n_values>;

    template <int dim>
    std::vector<Values>
    values_on_points(const Evolution<dim> &evolution)
    {
      const PointFields<dim> fields = evolution.fields();
      std::vector<Values>    values(fields.damage.size());
      for (unsigned int i = 0; i < values.size(); ++i)
        {
          Square<3> stress{};
          for (int k = 0; k < dim * dim; ++k)
            stress[k / dim * 3 + k % dim] = fields.stress[i][k / dim][k % dim];
          if (dim == 2)
            stress[8] = fields.out_of_plane_stress[i];
          const double trace = stress[0] + stress[4] + stress[8];
          const double square =
            std::inner_product(stress.begin(), stress.end(), stress.begin(), 0.);

          const Vec u    = to_vec<dim>(fields.displacement[i]);
          auto      next = std::copy(u.x.begin(), u.x.end(), values[i].begin());
          for (const double scalar : {fields.damage[i],
                                      fields.energy_density[i],
                                      fields.stability[i],
                                      evolution.bonds().points().volume(i)})
            *next++ = scalar;
          next    = std::copy(stress.begin(), stress.end(), next);
          *next++ = std::sqrt(std::max(1.5 * square - trace * trace / 2, 0.));
          *next++ = extreme_eigenvalues<3>(stress)[1];
          *next++ = evolution.bonds().points().spacing(i);
          *next++ = evolution.bonds().table().n_bonds[i] > 0 ? 1 : 0;
          *next   = fields.contact_pressure.empty() ? 0 : fields.contact_pressure[i];
        }
      return values;
    }

    /// DataOut makes the patches. Their data are values on vertices, which need no interpolation.
    template <int dim>
    class CellOutput : public dealii::DataOut<dim>
    {
    public:
      using Cell = typename dealii::Triangulation<dim>::cell_iterator;

      /// @p vertices has, for each corner of each of @p cells, its place in @p values.
      void
      write(const dealii::Triangulation<dim> &triangulation,
            const std::vector<Cell>          &cells,
            const unsigned int               *vertices,
            const std::vector<Values>        &values,
            std::ostream                     &out)
      {
        this->attach_triangulation(triangulation);
        this->set_cell_selection(
          [&](const auto &) { return cells.front(); },
          [&](const auto &, const Cell &cell) {
            const auto next =
              std::upper_bound(cells.begin(), cells.end(), cell, [](const Cell &a, const Cell &b) {
                return a->active_cell_index() < b->active_cell_index();
              });
            return next != cells.end() ? *next : Cell(triangulation.end());
          });
        // For a mixed mesh, build_patches() insists on data vectors.
        if (triangulation.get_reference_cells().size() == 1)
          this->build_patches();
        this->patches.resize(cells.size());
        for (std::size_t p = 0; p < cells.size(); ++p)
          {
            auto &patch                = this->patches[p];
            patch.reference_cell       = cells[p]->reference_cell();
            patch.points_are_available = false;
            patch.data.reinit(n_values, cells[p]->n_vertices());
            for (unsigned int v = 0; v < cells[p]->n_vertices(); ++v, ++vertices)
              {
                patch.vertices[v] = cells[p]->vertex(v);
                for (unsigned int k = 0; k < n_values; ++k)
                  patch.data(k, v) = values[*vertices][k];
              }
          }
        const Layout layout = solution_layout();
        base::write_vtu(this->patches, layout.names, layout.ranges, vtu_flags(), out);
      }
    };

    /// Puts the values in the order of the relevant degrees of freedom, and adds those of ghosts.
    template <int dim>
    std::vector<Values>
    with_ghosts(const std::vector<Values> &owned,
                const PointCloud<dim>     &points,
                const dealii::IndexSet    &owned_dofs,
                const dealii::IndexSet    &corners)
    {
      std::vector<Values>                               result(corners.n_elements());
      dealii::LinearAlgebra::distributed::Vector<float> carrier(owned_dofs,
                                                                corners,
                                                                points.communicator());
      std::vector<unsigned int>                         from(points.size()), to;
      for (unsigned int i = 0; i < points.size(); ++i)
        from[i] = carrier.get_partitioner()->global_to_local(points.dof(i, 0));
      for (const auto dof : corners)
        to.push_back(carrier.get_partitioner()->global_to_local(dof));
      for (unsigned int k = 0; k < n_values; ++k)
        {
          for (unsigned int i = 0; i < points.size(); ++i)
            carrier.local_element(from[i]) = owned[i][k];
          carrier.update_ghost_values();
          for (std::size_t c = 0; c < to.size(); ++c)
            result[c][k] = carrier.local_element(to[c]);
          carrier.zero_out_ghost_values();
        }
      return result;
    }

    template <int dim>
    VtuPieces
    cell_pieces(const dealii::DoFHandler<dim> &dof_handler,
                const PointCloud<dim>         &points,
                const std::vector<Values>     &owned)
    {
      std::vector<typename CellOutput<dim>::Cell>  cells;
      std::vector<dealii::types::global_dof_index> corner_dofs, cell_dofs;
      std::vector<std::size_t>                     piece_starts;
      for (const auto &cell : dof_handler.active_cell_iterators())
        if (cell->is_locally_owned())
          {
            if (cells.size() % patches_a_piece == 0)
              piece_starts.push_back(corner_dofs.size());
            cells.emplace_back(cell);
            cell_dofs.resize(cell->get_fe().n_dofs_per_cell());
            cell->get_dof_indices(cell_dofs);
            for (unsigned int v = 0; v < cell->n_vertices(); ++v)
              corner_dofs.push_back(
                cell_dofs[cell->get_fe().component_to_system_index(points.first_component(), v)]);
          }
      std::vector<dealii::types::global_dof_index> distinct = corner_dofs;
      std::sort(distinct.begin(), distinct.end());
      distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
      dealii::IndexSet corners(dof_handler.n_dofs());
      corners.add_indices(distinct.begin(), distinct.end());
      std::vector<unsigned int> vertices;
      vertices.reserve(corner_dofs.size());
      for (const auto dof : corner_dofs)
        vertices.push_back(std::lower_bound(distinct.begin(), distinct.end(), dof) -
                           distinct.begin());

      const std::size_t n_cells = cells.size();
      return solution_layout().pieces(
        n_cells,
        [&triangulation = dof_handler.get_triangulation(),
         cells          = std::move(cells),
         vertices       = std::move(vertices),
         piece_starts,
         values = with_ghosts(owned, points, dof_handler.locally_owned_dofs(), corners)](
          const unsigned int piece, std::ostream &out) {
          const auto first = cells.begin() + piece * patches_a_piece;
          CellOutput<dim>().write(
            triangulation,
            {first, first + std::min<std::size_t>(patches_a_piece, cells.end() - first)},
            &vertices[piece_starts[piece]],
            values,
            out);
        });
    }

    /// Pieces of points or lines; fill(k, patch) sets the vertices and data of the k-th.
    template <int patch_dim, int dim, typename Fill>
    VtuPieces
    plain_pieces(const Layout &layout, const std::size_t n, Fill fill)
    {
      return layout.pieces(
        n, [layout, n, fill = std::move(fill)](const unsigned int piece, std::ostream &out) {
          std::vector<base::Patch<patch_dim, dim>> patches(
            std::min(patches_a_piece, n - piece * patches_a_piece));
          for (std::size_t p = 0; p < patches.size(); ++p)
            {
              if constexpr (patch_dim == 1)
                patches[p].reference_cell = dealii::ReferenceCells::Line;
              patches[p].patch_index = p;
              patches[p].data.reinit(layout.names.size(), patch_dim + 1);
              fill(piece * patches_a_piece + p, patches[p]);
            }
          base::write_vtu(patches, layout.names, layout.ranges, vtu_flags(), out);
        });
    }
  } // namespace

  template <int dim>
  VtuPieces
  solution_pieces(const dealii::DoFHandler<dim, dim> *const dof_handler,
                  const Evolution<dim>                     &evolution)
  {
    const PointCloud<dim> &points = evolution.bonds().points();
    if (dof_handler != nullptr)
      return cell_pieces(*dof_handler, points, values_on_points(evolution));
    return plain_pieces<0, dim>(solution_layout(),
                                points.size(),
                                [&points, values = values_on_points(evolution)](const std::size_t i,
                                                                                auto &patch) {
                                  patch.vertices[0] = points.position(i);
                                  for (unsigned int k = 0; k < n_values; ++k)
                                    patch.data(k, 0) = values[i][k];
                                });
  }

  template <int dim>
  VtuPieces
  bond_pieces(const Evolution<dim> &evolution, const BondOutput which)
  {
    struct Line
    {
      std::array<unsigned int, 2> ends;
      bool                        broken;
    };
    const Bonds<dim> &bonds = evolution.bonds();
    const BondTable  &table = bonds.table();
    std::vector<Line> lines;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
        const bool broken = table.is_broken(entry);
        if (bonds.dof(i, 0) < bonds.dof(j, 0) &&
            which != (broken ? BondOutput::intact : BondOutput::broken))
          lines.push_back({{{i, j}}, broken});
      });

    // This is written while the next step runs, which may replace the table.
    const std::size_t n    = lines.size();
    auto              fill = [x     = table.positions,
                 u     = evolution.equilibrium().state.u,
                 lines = std::move(lines)](const std::size_t k, auto &patch) {
      const auto [i, j] = lines[k].ends;
      double opening = 0, square = 0;
      for (int d = 0; d < dim; ++d)
        {
          opening += (x[d][j] - x[d][i]) * (u[d][j] - u[d][i]);
          square += (x[d][j] - x[d][i]) * (x[d][j] - x[d][i]);
        }
      for (unsigned int v = 0; v < 2; ++v)
        {
          for (unsigned int d = 0; d < dim; ++d)
            {
              patch.vertices[v][d] = x[d][lines[k].ends[v]];
              patch.data(d, v)     = u[d][lines[k].ends[v]];
            }
          patch.data(3, v) = opening / square;
          patch.data(4, v) = lines[k].broken ? 1 : 0;
        }
    };
    return plain_pieces<1, dim>(Layout().add("displacement", 3).add("strain").add("broken"),
                                n,
                                std::move(fill));
  }

  template VtuPieces
  solution_pieces(const dealii::DoFHandler<2, 2> *, const Evolution<2> &);
  template VtuPieces
  solution_pieces(const dealii::DoFHandler<3, 3> *, const Evolution<3> &);
  template VtuPieces
  bond_pieces(const Evolution<2> &, BondOutput);
  template VtuPieces
  bond_pieces(const Evolution<3> &, BondOutput);
} // namespace perideal::internal
