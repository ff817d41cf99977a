#pragma once

#include <perideal/bonds/bonds.h>
#include <perideal/material/bond_law.h>
#include <perideal/mesh/mesh.h>

#include <random>

namespace perideal::tests
{
  using internal::Vec;

  constexpr Material steel{210e9, 2700};

  /// A grid of unit cells, less those that @p keep refuses. Inner vertices move by up to @p
  /// distortion.
  inline MeshData
  grid(const std::array<unsigned int, 3>      &n,
       const double                            distortion = 0,
       const std::function<bool(const Vec &)> &keep       = {})
  {
    MeshData                                            mesh;
    std::mt19937                                        random(7);
    std::map<std::array<unsigned int, 3>, unsigned int> numbers;
    for (unsigned int c = 0; c < n[0] * n[1] * std::max(n[2], 1U); ++c)
      {
        const std::array<unsigned int, 3> low = {{c % n[0], c / n[0] % n[1], c / n[0] / n[1]}};
        if (keep && !keep({{low[0] + 0.5, low[1] + 0.5, low[2] + 0.5}}))
          continue;
        Element &cell = mesh.cells.emplace_back();
        cell.shape    = n[2] == 0 ? Shape::quadrilateral : Shape::hexahedron;
        for (unsigned int v = 0; v < n_vertices(cell.shape); ++v)
          {
            const std::array<unsigned int, 3> at = {
              {low[0] + ((v ^ v >> 1) & 1), low[1] + (v >> 1 & 1), low[2] + (v >> 2)}};
            const auto [entry, is_new] = numbers.emplace(at, mesh.vertices.size());
            cell.vertices[v]           = entry->second;
            if (is_new)
              mesh.vertices.emplace_back();
            for (int d = 0; d < 3 && is_new; ++d)
              mesh.vertices.back()[d] =
                at[d] +
                (at[d] > 0 && at[d] < n[d] ? distortion * (random() % 2001 / 1000. - 1) : 0);
          }
      }
    return mesh;
  }

  template <int dim>
  struct Body
  {
    Body(const MeshData &data, const Horizon &horizon, const std::string &influence = "linear")
      : mesh(data, 0, MPI_COMM_WORLD)
      , points(mesh.dof_handler())
      , bonds(points, horizon, influence)
    {
    }

    Mesh<dim>       mesh;
    PointCloud<dim> points;
    Bonds<dim>      bonds;
  };
} // namespace perideal::tests
