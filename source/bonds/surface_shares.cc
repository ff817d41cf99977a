#include "bonds/surface_shares.h"
#include "base/communication.h"
#include "base/dense.h"

#include <map>

namespace perideal::internal
{
  namespace
  {
    constexpr int most_sides = 3;

    /// The faces round a point that have about the same normal.
    struct Side
    {
      Vec    normal;
      double area = 0;
      /// Of their centres from the point, weighted by area.
      Vec offset;
    };

    double
    area_of(const SurfaceFace &face)
    {
      return face.bond_share * norm(face.area_vector());
    }

    /// The local index of each corner; -1 where no bond leads to it from an owned corner.
    std::array<int, 4>
    local_corners(const BondTable &table, const SurfaceFace &face)
    {
      std::array<int, 4> points = face.points;
      for (int k = 0; k < face.n_corners; ++k)
        for (int owned = 0; owned < face.n_corners && points[k] < 0; ++owned)
          if (face.points[owned] >= 0)
            table.for_each_bond(face.points[owned], [&](std::size_t, const unsigned int j) {
              if (table.position(j).x == face.corners[k].x)
                points[k] = j;
            });
      return points;
    }

    /// For points on a convex edge or corner: each side's unit normal, and its area over the least.
    Field
    find_sides(const BondTable                &table,
               const std::vector<SurfaceFace> &faces,
               const AreaShifts               &shifts)
    {
      std::map<int, std::vector<Side>> sides;
      for (std::size_t f = 0; f < faces.size(); ++f)
        for (int k = 0; k < faces[f].n_corners; ++k)
          if (const SurfaceFace &face = faces[f]; face.points[k] >= 0)
            {
              std::vector<Side> &around = sides[face.points[k]];
              auto side = std::find_if(around.begin(), around.end(), [&](const Side &s) {
                return dot(unit(s.normal), face.normal) > 0.7;
              });
              if (side == around.end())
                side = around.emplace(around.end());
              const double share = area_of(face) / face.n_corners;
              side->normal       = side->normal + share * face.normal;
              side->area += share + shifts[f][k];
              for (int c = 0; c < face.n_corners; ++c)
                side->offset = side->offset + share * (face.corners[c] - face.corners[k]);
            }

      Field result = table.make_field(4 * most_sides);
      for (const auto &[point, around] : sides)
        if (around.size() >= 2 && around.size() <= most_sides &&
            dot(around[0].normal, around[1].offset) < 0 &&
            dot(unit(around[0].normal), unit(around[1].normal)) > -0.7)
          {
            const double least =
              std::min_element(around.begin(), around.end(), [](const Side &a, const Side &b) {
                return a.area < b.area;
              })->area;
            for (std::size_t s = 0; s < around.size(); ++s)
              {
                for (int d = 0; d < 3; ++d)
                  result[4 * s + d][point] = unit(around[s].normal)[d];
                result[4 * s + 3][point] = around[s].area / least;
              }
          }
      table.halo.update(result);
      return result;
    }

    /// Points on edges give up area on their larger sides, to corners that lie on fewer edges.
    void
    balance_edges(const BondTable &table, const std::vector<SurfaceFace> &faces, AreaShifts &shifts)
    {
      for (int n_sides = table.dim; n_sides >= 2; --n_sides)
        {
          const Field sides = find_sides(table, faces, shifts);
          for (std::size_t f = 0; f < faces.size(); ++f)
            {
              const SurfaceFace       &face   = faces[f];
              const std::array<int, 4> points = local_corners(table, face);
              std::array<int, 4>       counts{};
              std::array<double, 4>    excess = {{1, 1, 1, 1}};
              for (int k = 0; k < face.n_corners; ++k)
                for (int s = 0; s < most_sides && points[k] >= 0 && sides[4 * s + 3][points[k]] > 0;
                     ++s, ++counts[k])
                  if (dot({{sides[4 * s][points[k]],
                            sides[4 * s + 1][points[k]],
                            sides[4 * s + 2][points[k]]}},
                          face.normal) > 0.7)
                    excess[k] = sides[4 * s + 3][points[k]];

              const auto n_takers = std::count_if(counts.begin(),
                                                  counts.begin() + face.n_corners,
                                                  [&](const int count) { return count < n_sides; });
              for (int k = 0; k < face.n_corners && n_takers > 0; ++k)
                if (counts[k] == n_sides)
                  {
                    const double given =
                      (area_of(face) / face.n_corners + shifts[f][k]) * (1 - 1 / excess[k]);
                    for (int c = 0; c < face.n_corners; ++c)
                      shifts[f][c] += c == k ? -given : counts[c] < n_sides ? given / n_takers : 0;
                  }
            }
        }
    }

    /// The traces of all symmetric products of three rigid motions, at @p x.
    std::vector<Vec>
    traces_at(const Vec &x, const int dim)
    {
      std::vector<Vec> motions, traces;
      for (int d = 0; d < 3; ++d)
        {
          Vec axis;
          axis[d] = 1;
          if (d < dim)
            motions.push_back(axis);
          if (d == 2 || dim == 3)
            motions.push_back(cross(axis, x));
        }
      for (auto a = motions.begin(); a != motions.end(); ++a)
        for (auto b = a; b != motions.end(); ++b)
          for (auto c = b; c != motions.end(); ++c)
            traces.push_back(dot(*a, *b) * *c + dot(*b, *c) * *a + dot(*c, *a) * *b);
      return traces;
    }

    /// A cell with bonds at the interface.
    struct BorderCell
    {
      unsigned int index;
      double       area;
      /// So that one rank counts it.
      bool is_owned;
      /// The work of its part of the N_i on each trace.
      std::vector<double> work;
    };

    template <typename Traces>
    std::vector<BorderCell>
    border_cells(const BondTable &table, const Coupling *const coupling, const Traces &traces)
    {
      std::vector<BorderCell> cells;
      for (unsigned int c = 0; coupling != nullptr && c < coupling->corners.size(); ++c)
        if (coupling->borders_on_elements(c))
          {
            const CellCorners   corners   = coupling->geometry(table, c);
            const CellIntegrals integrals = integrate_shape_functions(table.dim, corners);
            BorderCell          cell{c,
                            std::pow(integrals.volume, 1 - 1. / table.dim) /
                              (1 - coupling->element_share[c]),
                            coupling->corners[c][0] < table.n_owned,
                            {}};
            for (unsigned int v = 0; v < corners.n_nodes; ++v)
              {
                const std::vector<Vec> at = traces(corners.x[v]);
                cell.work.resize(at.size());
                for (std::size_t m = 0; m < at.size(); ++m)
                  cell.work[m] += dot(at[m], integrals.gradients[v]);
              }
            cells.push_back(cell);
          }
      return cells;
    }

    /**
     * Solves for the factor of each trace, with the @p gram matrix of the faces and that of the
     * border cells whose share comes out positive. A negative share of an element could make the
     * body unstable, since bonds resist short waves far less than elements do.
     */
    std::vector<double>
    find_factors(const std::vector<double>     &gram,
                 const std::vector<double>     &work,
                 const std::vector<BorderCell> &border,
                 const double                   relative_shift,
                 const double                   least_shift,
                 MPI_Comm                       communicator)
    {
      const std::size_t   n = work.size();
      std::vector<double> factors;
      std::vector<bool>   takes_part(border.size(), true);
      for (int iteration = 0, changed = 1; changed != 0 && iteration < 30; ++iteration)
        {
          std::vector<double> matrix(n * n);
          for (std::size_t c = 0; c < border.size(); ++c)
            for (std::size_t m = 0; m < n && border[c].is_owned && takes_part[c]; ++m)
              for (std::size_t l = 0; l <= m; ++l)
                matrix[m * n + l] += border[c].work[m] * border[c].work[l] / border[c].area;
          global_sum(matrix.data(), matrix.size(), communicator);
          std::transform(matrix.begin(), matrix.end(), gram.begin(), matrix.begin(), std::plus<>());
          const double largest = *std::max_element(matrix.begin(), matrix.end());
          for (std::size_t m = 0; m < n; ++m)
            matrix[m * n + m] += relative_shift * largest + least_shift;
          factorize(matrix.data(), n, 0);
          factors = work;
          solve_factorized(matrix.data(), n, factors.data());

          const std::vector<bool> before = takes_part;
          for (std::size_t c = 0; c < border.size(); ++c)
            takes_part[c] =
              std::inner_product(factors.begin(), factors.end(), border[c].work.begin(), 0.) > 0;
          changed = on_any_rank(takes_part != before, communicator) ? 1 : 0;
        }
      return factors;
    }

    /// The least further shifts, away from edges, with which the areas do no work on those traces.
    void
    make_compatible(const BondTable                &table,
                    const std::vector<SurfaceFace> &faces,
                    const std::vector<Vec>         &areas,
                    const double                    thickness,
                    const Box                      &body,
                    Coupling *const                 coupling,
                    AreaShifts                     &shifts)
    {
      const auto traces = [&](const Vec &x) {
        return traces_at((2 / norm(body.high - body.low)) * (x - 0.5 * (body.low + body.high)),
                         table.dim);
      };
      const std::size_t n     = traces({}).size();
      const Field       sides = find_sides(table, faces, shifts);
      // Calls visit(face, owned corner, whether it may shift, each trace's normal component there
      // less its mean on the face).
      const auto for_each_corner = [&](const auto &visit) {
        for (std::size_t f = 0; f < faces.size(); ++f)
          {
            std::vector<std::vector<double>> values(faces[f].n_corners, std::vector<double>(n));
            const std::array<int, 4>         points = local_corners(table, faces[f]);
            std::array<double, 4>            shifting{};
            for (int k = 0; k < faces[f].n_corners; ++k)
              shifting[k] = points[k] < 0 || sides[3][points[k]] == 0 ? 1 : 0;
            const double n_shifting =
              std::max(std::accumulate(shifting.begin(), shifting.end(), 0.), 1.);
            for (int k = 0; k < faces[f].n_corners; ++k)
              {
                const std::vector<Vec> at = traces(faces[f].corners[k]);
                for (std::size_t m = 0; m < n; ++m)
                  for (int c = 0; c < faces[f].n_corners; ++c)
                    values[c][m] +=
                      ((c == k ? 1 : 0) - shifting[k] / n_shifting) * dot(at[m], faces[f].normal);
              }
            for (int k = 0; k < faces[f].n_corners; ++k)
              if (faces[f].points[k] >= 0)
                visit(f, k, shifting[k], values[k]);
          }
      };

      std::vector<double> gram(n * n), work(n);
      for (unsigned int i = 0; i < areas.size(); ++i)
        if (norm(areas[i]) > 1e-9 * thickness * std::pow(table.spacings[0][i], table.dim - 1))
          {
            const std::vector<Vec> at = traces(table.position(i));
            for (std::size_t m = 0; m < n; ++m)
              work[m] += dot(at[m], areas[i]) / thickness;
          }
      for_each_corner([&](const std::size_t          f,
                          const int                  k,
                          const double               shifting,
                          const std::vector<double> &values) {
        const double area = shifting * area_of(faces[f]);
        for (std::size_t m = 0; m < n; ++m)
          {
            work[m] += shifts[f][k] * values[m];
            for (std::size_t l = 0; l <= m; ++l)
              gram[m * n + l] += area * values[m] * values[l];
          }
      });
      const std::vector<BorderCell> border = border_cells(table, coupling, traces);
      global_sum(gram.data(), gram.size(), table.communicator);
      global_sum(work.data(), work.size(), table.communicator);

      // Some products have no trace, or repeat others. In a small region, some can be met only by
      // large changes, and are given up first.
      const double least =
        coupling != nullptr ? 1e-14 * std::pow(norm(body.high - body.low), table.dim - 1) : 0;
      for (int attempt = 0; attempt < (coupling != nullptr ? 12 : 1); ++attempt)
        {
          const std::vector<double> factors = find_factors(
            gram, work, border, std::pow(10., attempt - 12), least, table.communicator);
          const auto share_of = [&](const std::vector<double> &values) {
            return std::inner_product(values.begin(), values.end(), factors.begin(), 0.);
          };

          AreaShifts shifted = shifts;
          bool       too_far = false;
          for_each_corner([&](const std::size_t          f,
                              const int                  k,
                              const double               shifting,
                              const std::vector<double> &values) {
            const double share = shifting * share_of(values);
            shifted[f][k] -= share * area_of(faces[f]);
            too_far = too_far || !(std::abs(share) * faces[f].n_corners < 0.5);
          });
          for (const BorderCell &cell : border)
            too_far = too_far || !(share_of(cell.work) <
                                   0.7 * cell.area * (1 - coupling->element_share[cell.index]));
          if (on_any_rank(too_far, table.communicator))
            continue;
          for (const BorderCell &cell : border)
            if (const double share = share_of(cell.work) / cell.area; share > 1e-7)
              coupling->element_share[cell.index] += share;
          shifts = shifted;
          return;
        }
      // Only on the coarsest meshes. Without any shifts, at least the moments are right.
      shifts.assign(faces.size(), {});
    }
  } // namespace

  AreaShifts
  shift_areas(const BondTable                &table,
              const std::vector<SurfaceFace> &faces,
              const std::vector<Vec>         &areas,
              const double                    thickness,
              const Box                      &body,
              Coupling *const                 coupling)
  {
    const auto has_bonds = [&](const SurfaceFace &face) {
      return coupling == nullptr || coupling->bonded[face.cell];
    };
    std::vector<SurfaceFace> bonded;
    std::copy_if(faces.begin(), faces.end(), std::back_inserter(bonded), has_bonds);
    for (SurfaceFace &face : bonded)
      face.bond_share = coupling == nullptr ? 1 : 1 - coupling->element_share[face.cell];
    AreaShifts shifts(bonded.size());
    balance_edges(table, bonded, shifts);
    make_compatible(table, bonded, areas, thickness, body, coupling, shifts);

    AreaShifts all(faces.size());
    for (std::size_t f = 0, k = 0; f < faces.size(); ++f)
      if (has_bonds(faces[f]))
        all[f] = shifts[k++];
    return all;
  }
} // namespace perideal::internal
