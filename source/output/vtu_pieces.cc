#include "output/vtu_pieces.h"
#include "base/communication.h"
#include "base/dense.h"
#include "solver/equilibrium.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe.h>

#include <cstring>

namespace perideal::internal
{
  namespace
  {
    /// value(i, c) for each component of each of @p n points.
    template <unsigned int n_components = 1, typename Function>
    std::vector<float>
    tabulate(const std::size_t n, const Function &value)
    {
      std::vector<float> values(n * n_components);
      for (std::size_t i = 0; i < n; ++i)
        if constexpr (n_components == 1)
          values[i] = value(i);
        else
#pragma GCC unroll 9
          for (unsigned int c = 0; c < n_components; ++c)
            values[i * n_components + c] = value(i, c);
      return values;
    }

    /// A power of two, at most a thousandth of the standard deviation of @p values on all ranks.
    double
    quantum_of(const std::vector<float> &values, MPI_Comm communicator)
    {
      std::array<double, 3> sums{{double(values.size())}};
      for (const double value : values)
        add_to(sums, {{0, value, value * value}});
      global_sum(sums.data(), sums.size(), communicator);
      const double variance = sums[2] / sums[0] - std::pow(sums[1] / sums[0], 2);
      return variance > 1e-12 * sums[2] / sums[0] ?
               std::exp2(std::ilogb(1e-3 * std::sqrt(variance))) :
               0;
    }

    /// To the nearest multiple of @p quantum, if that is not zero.
    std::vector<float>
    rounded_to(const double quantum, std::vector<float> values)
    {
      // Sums of this size have no digits below the quantum.
      const double large = 0x1.8p52 * quantum;
      for (float &value : values)
        value = static_cast<float>((value + large) - large);
      return values;
    }

    /// With a relative error of 2^-13 at most.
    std::vector<float>
    shortened(std::vector<float> values)
    {
      for (float &value : values)
        {
          std::uint32_t bits = 0;
          std::memcpy(&bits, &value, sizeof(bits));
          bits = (bits + 0x400) & ~0x7ffU;
          std::memcpy(&value, &bits, sizeof(bits));
        }
      return values;
    }

    template <int dim>
    double
    component_of(const PointFields<dim> &fields, const std::size_t i, const unsigned int k)
    {
      return k / 3 < dim && k % 3 < dim ? fields.stress[i][k / 3][k % 3] :
             k == 8                     ? fields.out_of_plane_stress[i] :
                                          0;
    }

    template <int dim>
    double
    von_mises_of(const PointFields<dim> &fields, const std::size_t i)
    {
      const double across = dim == 2 ? fields.out_of_plane_stress[i] : 0,
                   sum    = trace(fields.stress[i]) + across;
      return std::sqrt(
        std::max(1.5 * (fields.stress[i] * fields.stress[i] + across * across) - sum * sum / 2,
                 0.));
    }

    template <int dim>
    double
    principal_stress_of(const PointFields<dim> &fields, const std::size_t i)
    {
      Square<dim> stress;
      for (int k = 0; k < dim * dim; ++k)
        stress[k] = fields.stress[i][k / dim][k % dim];
      return std::max(extreme_eigenvalues<dim>(stress)[1],
                      dim == 2 ? fields.out_of_plane_stress[i] : -HUGE_VAL);
    }

    VtuPiece::Shape
    shape_of(const int dim, const unsigned int n_corners)
    {
      return dim == 2       ? (n_corners == 3 ? VtuPiece::triangle : VtuPiece::quadrilateral) :
             n_corners == 4 ? VtuPiece::tetrahedron :
             n_corners == 5 ? VtuPiece::pyramid :
             n_corners == 6 ? VtuPiece::wedge :
                              VtuPiece::hexahedron;
    }

    /// Cells that each have points of their own.
    VtuPiece
    loose_cells(const std::vector<float> &coordinates, const VtuPiece::Shape shape)
    {
      std::vector<std::int32_t> corners(coordinates.size() / 3);
      std::iota(corners.begin(), corners.end(), 0);
      return {coordinates,
              corners,
              std::vector<std::uint8_t>(corners.size() / (shape == VtuPiece::line ? 2 : 1), shape),
              false};
    }
  } // namespace

  template <int dim>
  SolutionFrames<dim>::SolutionFrames(const dealii::DoFHandler<dim, dim> *const dof_handler,
                                      const Bonds<dim>                         &bonds)
    : data(bonds.data())
  {
    const PointCloud<dim> &points = bonds.points();
    const unsigned int     n      = points.size();
    std::vector<float>     coordinates =
      tabulate<3>(n, [&](const auto i, const auto d) { return points.sites()[i].position[d]; });
    if (dof_handler != nullptr)
      set_cells(*dof_handler, points, coordinates);
    else
      lasting = loose_cells(coordinates, VtuPiece::vertex);
    lasting.value().point_data = {
      array_of("volume", 1, tabulate(n, [&](const auto i) { return points.volume(i); })),
      array_of("spacing", 1, tabulate(n, [&](const auto i) { return points.spacing(i); })),
      array_of("has_bonds", 1, tabulate(n, [&](const auto i) {
                 return bonds.table().n_bonds[i] > 0 ? 1 : 0;
               }))};
  }

  template <int dim>
  void
  SolutionFrames<dim>::set_cells(const dealii::DoFHandler<dim, dim> &dof_handler,
                                 const PointCloud<dim>              &points,
                                 std::vector<float>                 &coordinates)
  {
    const dealii::IndexSet   &owned = dof_handler.locally_owned_dofs();
    std::vector<std::int32_t> point_at(owned.n_elements());
    for (unsigned int i = 0; i < points.size(); ++i)
      point_at[places.emplace_back(owned.index_within_set(points.dof(i, 0)))] = i;

    const auto dof_of = [&](const auto &cell, const unsigned int v) {
      return cell->vertex_dof_index(
        v,
        cell->get_fe().component_to_system_index(points.first_component(), 0),
        cell->active_fe_index());
    };
    std::map<dealii::types::global_dof_index, std::pair<Vec, std::int32_t>> foreign;
    dealii::IndexSet ghosts(dof_handler.n_dofs());
    if (n_ranks(points.communicator()) > 1)
      {
        for (const auto &cell : dof_handler.active_cell_iterators())
          for (unsigned int v = 0; v < cell->n_vertices() && cell->is_locally_owned(); ++v)
            if (!owned.is_element(dof_of(cell, v)))
              foreign[dof_of(cell, v)].first = to_vec<dim>(cell->vertex(v));
        for (auto &[dof, corner] : foreign)
          {
            ghosts.add_index(dof);
            corner.second = coordinates.size() / 3;
            coordinates.insert(coordinates.end(), corner.first.x.begin(), corner.first.x.end());
          }
        carrier.emplace(owned, ghosts, points.communicator());
      }

    // In the order of their points, cells compress best.
    std::vector<std::pair<std::array<std::int32_t, 1 << dim>, std::uint8_t>> cells;
    for (const auto &cell : dof_handler.active_cell_iterators())
      if (cell->is_locally_owned())
        {
          auto &[corners, n] = cells.emplace_back();
          n                  = cell->n_vertices();
          for (unsigned int v = 0; v < n; ++v)
            {
              // VTK goes round a quadrilateral, where deal.II goes along its rows. From this
              // corner, a cell starts with the edge that it shares with the one before, and
              // compresses best.
              constexpr std::array<unsigned int, 8> round = {{2, 0, 1, 3, 6, 4, 5, 7}};
              const auto dof = dof_of(cell, n == 1 << dim || (n == 5 && v < 4) ? round[v] : v);
              corners[v] =
                owned.is_element(dof) ? point_at[owned.index_within_set(dof)] : foreign[dof].second;
            }
        }
    std::sort(cells.begin(), cells.end());
    std::vector<std::int32_t> all_corners;
    std::vector<std::uint8_t> shapes;
    for (const auto &[corners, n] : cells)
      {
        all_corners.insert(all_corners.end(), corners.begin(), corners.begin() + n);
        shapes.push_back(shape_of(dim, n));
      }
    lasting.emplace(coordinates, all_corners, shapes, true);
  }

  template <int dim>
  VtuArray
  SolutionFrames<dim>::array_of(const char *const  name,
                                const unsigned int n_components,
                                std::vector<float> values)
  {
    values.resize(lasting.value().n_points * n_components);
    for (unsigned int c = 0; c < n_components && carrier; ++c)
      {
        for (std::size_t i = 0; i < places.size(); ++i)
          carrier->local_element(places[i]) = values[i * n_components + c];
        carrier->update_ghost_values();
        for (std::size_t i = places.size(); i < values.size() / n_components; ++i)
          values[i * n_components + c] =
            carrier->local_element(carrier->locally_owned_size() + i - places.size());
        carrier->zero_out_ghost_values();
      }
    return {name, n_components, values};
  }

  template <int dim>
  VtuPieces
  SolutionFrames<dim>::next(const Evolution<dim> &evolution, const bool rounds)
  {
    MPI_Comm               communicator = evolution.bonds().points().communicator();
    const PointFields<dim> fields       = evolution.fields();
    const std::size_t      n            = fields.damage.size();
    const auto             floats       = [&](const std::vector<double> &values) {
      return values.empty() ? std::vector<float>(n) :
                                                std::vector<float>(values.begin(), values.end());
    };
    std::vector<float> von_mises =
      tabulate(n, [&](const auto i) { return von_mises_of(fields, i); });
    const double quantum = rounds ? quantum_of(von_mises, communicator) : 0;

    VtuPiece   piece = lasting.value();
    const auto add   = [&](const char *const name, const unsigned int width, auto values) {
      piece.point_data.insert(piece.point_data.end() - lasting->point_data.size(),
                              array_of(name, width, std::move(values)));
    };
    add("displacement", 3, tabulate<3>(n, [&](const auto i, const auto d) {
          return d < dim ? fields.displacement[i][d] : 0;
        }));
    add("damage", 1, floats(fields.damage));
    add("energy_density",
        1,
        rounds ? shortened(floats(fields.energy_density)) : floats(fields.energy_density));
    add("stability", 1, rounds ? shortened(floats(fields.stability)) : floats(fields.stability));
    add("stress", 9, rounded_to(quantum, tabulate<9>(n, [&](const auto i, const auto k) {
                                  return component_of(fields, i, k);
                                })));
    add("von_mises", 1, rounded_to(quantum, std::move(von_mises)));
    add("principal_stress", 1, rounded_to(quantum, tabulate(n, [&](const auto i) {
                                            return principal_stress_of(fields, i);
                                          })));
    add("contact_pressure", 1, floats(fields.contact_pressure));
    return {piece.n_cells > 0 ? 1U : 0U, [piece](unsigned int) { return piece; }};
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

    static constexpr std::size_t lines_a_piece = 1 << 18;
    const std::size_t            n_lines       = lines.size();
    const Field                 &u             = evolution.equilibrium().state.u;
    auto make = [&table, &u, lines = std::move(lines)](const unsigned int index) {
      const Line *const first   = lines.data() + index * lines_a_piece;
      const std::size_t n       = 2 * std::min(lines_a_piece, lines.size() - index * lines_a_piece);
      const auto        at_ends = [&](const Field &field) {
        return tabulate<3>(n, [&](const auto k, const auto d) {
          return d < dim ? field[d][first[k / 2].ends[k % 2]] : 0;
        });
      };
      const auto strain = [&](const std::size_t k) {
        const auto [i, j] = first[k / 2].ends;
        const Vec xi      = table.position(j) - table.position(i);
        return dot(xi, vector_at(u, j) - vector_at(u, i)) / dot(xi, xi);
      };
      VtuPiece piece   = loose_cells(at_ends(table.positions), VtuPiece::line);
      piece.point_data = {{"displacement", 3, at_ends(u)},
                          {"strain", 1, tabulate(n, strain)},
                          {"broken", 1, tabulate(n, [&](const auto k) {
                             return first[k / 2].broken ? 1 : 0;
                           })}};
      return piece;
    };
    return {static_cast<unsigned int>((n_lines + lines_a_piece - 1) / lines_a_piece),
            std::move(make)};
  }

  template class SolutionFrames<2>;
  template class SolutionFrames<3>;
  template VtuPieces
  bond_pieces(const Evolution<2> &, BondOutput);
  template VtuPieces
  bond_pieces(const Evolution<3> &, BondOutput);
} // namespace perideal::internal
