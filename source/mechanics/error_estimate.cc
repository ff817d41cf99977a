#include "mechanics/error_estimate.h"
#include "base/communication.h"
#include "mechanics/band_growth.h"

#include <numeric>

namespace perideal::internal
{
  namespace
  {
    using VertexStrains = std::array<Square<3>, 8>;

    /// Those of one cell, extrapolated from its quadrature points.
    VertexStrains
    vertex_strains(const int          dim,
                   const CellCorners &corners,
                   const Lists::List &nodes,
                   const Field       &u)
    {
      const unsigned int n = n_quadrature_points(dim, corners);
      VertexStrains      strains{};
      Square<3>          mean{};
      for (unsigned int q = 0; q < n; ++q)
        add_to(mean,
               strains[q] = strain_of(dim, nodes, shape_functions_at(dim, corners, q).gradients, u),
               1. / n);
      for (unsigned int v = 0; v < corners.n; ++v)
        for (int k = 0; k < 9; ++k)
          strains[v][k] = mean[k] + (n > 1 ? std::sqrt(3.) * (strains[v][k] - mean[k]) : 0);
      return strains;
    }

    /// The mean over a cell of stress times strain, for a strain that is linear between its
    /// vertices.
    double
    mean_square(const int            dim,
                const unsigned int   n,
                const BondLaw       &law,
                const VertexStrains &strains)
    {
      double sum = 0;
      for (unsigned int v = 0; v < n; ++v)
        {
          const Square<3> stress = stress_of(dim, law, strains[v]);
          for (unsigned int w = 0; w < n; ++w)
            {
              double mass = n == dim + 1U ? (v == w ? 2. : 1.) / (n * (n + 1)) : 1;
              for (int d = 0; d < dim && n != dim + 1U; ++d)
                mass /= ((v ^ w) >> d & 1) != 0 ? 6 : 3;
              sum +=
                mass * std::inner_product(stress.begin(), stress.end(), strains[w].begin(), 0.);
            }
        }
      return sum;
    }

    /// Nine components, and last the number of cells; which is 0 between two materials, where the
    /// strain rightly jumps.
    Field
    mean_strains(const BondTable   &table,
                 const Coupling    &coupling,
                 const MaterialMap &map,
                 const Field       &u)
    {
      Field means = table.make_field(10);
      for (unsigned int cell = 0; cell < coupling.corners.size(); ++cell)
        if (coupling.has_element[cell])
          {
            const CellCorners   corners = coupling.geometry(table, cell);
            const VertexStrains strains =
              vertex_strains(table.dim, corners, coupling.corners[cell], u);
            for (unsigned int v = 0; v < corners.n; ++v)
              if (const unsigned int i = coupling.corners[cell][v]; i < table.n_owned)
                {
                  ++means[9][i];
                  for (int k = 0; k < 9; ++k)
                    means[k][i] += (strains[v][k] - means[k][i]) / means[9][i];
                }
          }
      for (unsigned int i = 0; i < table.n_owned; ++i)
        for (const unsigned int cell : coupling.cells_of[i])
          if (&map.of_cell(cell) != &map.of_cell(coupling.cells_of[i][0]))
            means[9][i] = 0;
      table.halo.update(means);
      return means;
    }
  } // namespace

  ErrorEstimate::ErrorEstimate(const BondData          &bonds,
                               const MaterialMap       &map,
                               Field                    u,
                               const double             stored_energy,
                               const std::vector<Ball> &singular,
                               const Misplaced         &misplaced)
    : table(bonds.table)
  {
    const int       dim      = table.dim;
    const Coupling &coupling = bonds.coupling.value();
    table.halo.update(u);
    const Field      means = mean_strains(table, coupling, map, u);
    std::vector<Box> boxes;
    boxes.reserve(singular.size());
    for (const Ball &ball : singular)
      boxes.push_back(Box().add(ball.center, ball.radius));
    const BoxTree tree(boxes);

    std::array<double, 2> sums{};
    fail_together(table.communicator, [&] {
      for (unsigned int cell = 0; cell < coupling.corners.size(); ++cell)
        {
          const Lists::List nodes = coupling.corners[cell];
          if (coupling.bonded[cell] || nodes[0] >= table.n_owned)
            continue;
          const CellCorners corners = coupling.geometry(table, cell);
          const Vec         center  = corners.center();
          if (tree.any_of(Box().add(center),
                          [&](const unsigned int k) { return singular[k].holds(center); }))
            continue;
          const VertexStrains strains = vertex_strains(dim, corners, nodes, u);
          VertexStrains       errors{};
          for (unsigned int v = 0; v < corners.n; ++v)
            for (int k = 0; k < 9 && means[9][nodes[v]] > 0; ++k)
              errors[v][k] = means[k][nodes[v]] - strains[v][k];

          const BondLaw &law     = map.of_cell(cell);
          const double   volume  = integrate_shape_functions(dim, corners).volume;
          const double   tension = extreme_eigenvalues<3>(stress_of(dim, law, strains[0]))[1];
          cells.push_back(
            {center,
             spacing_of(dim, corners, volume),
             bonds.thickness * volume * mean_square(dim, corners.n, law, errors),
             bonds.thickness * volume * mean_square(dim, corners.n, law, strains),
             law.is_cohesive() && !bonds.unbreakable[nodes[0]] ? tension / law.strength(0) : 0});
          cells.back().error += misplaced(corners) * cells.back().strain;
          sums[0] += cells.back().error;
          sums[1] += cells.back().strain;
        }
    });
    global_sum(sums.data(), sums.size(), table.communicator);
    // A free expansion has strain but no energy, and a rigid motion has only the strain of
    // rounding.
    twice_energy    = std::max(2 * stored_energy, 1e-4 * sums[1]);
    stiffness_error = twice_energy > 0 ? sums[0] / twice_energy : 0;
  }

  std::vector<SizeSource>
  ErrorEstimate::refinement(const double tolerance, const double least) const
  {
    // A cell's error falls with the square of the spacing, and is least if all cells have the same.
    const double power = 1. / (table.dim + 2);
    double       sum = 0, most_used = 0;
    for (const Cell &cell : cells)
      {
        sum += std::pow(cell.error, table.dim * power);
        most_used = std::max(most_used, cell.utilization);
      }
    const double factor =
      std::sqrt(0.8 * tolerance * twice_energy / global_sum(sum, table.communicator));
    most_used = global_max(most_used, table.communicator);

    // By steps of the root of 2 above the least spacing.
    constexpr double              stress_tolerance = 0.1;
    std::vector<std::vector<Vec>> centers(80);
    for (const Cell &cell : cells)
      {
        double shrink = stiffness_error > tolerance ? factor * std::pow(cell.error, -power) : 1;
        if (cell.utilization > 0.6 * most_used &&
            cell.error > stress_tolerance * stress_tolerance * cell.strain)
          shrink = std::min(shrink, 0.6 * stress_tolerance * std::sqrt(cell.strain / cell.error));
        const double spacing = std::max(least, std::max(shrink, 0.25) * cell.spacing);
        if (spacing < 0.8 * cell.spacing)
          centers[std::min<std::size_t>(std::lround(2 * std::log2(spacing / least)),
                                        centers.size() - 1)]
            .push_back(cell.center);
      }
    std::vector<SizeSource> sources;
    for (std::size_t k = 0; k < centers.size(); ++k)
      {
        const double spacing = least * std::exp2(k / 2.);
        for (const Vec &node : thinned(centers[k], 3 * spacing, table.communicator))
          sources.push_back({{{{node}}, 1}, 1.5 * spacing, spacing, false});
      }
    return sources;
  }
} // namespace perideal::internal
