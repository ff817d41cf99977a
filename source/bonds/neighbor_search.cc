#include "bonds/neighbor_search.h"
#include "base/threads.h"
#include "bonds/slice_layout.h"
#include "bonds/visibility.h"

#include <algorithm>

namespace perideal::internal
{
  namespace
  {
    /// The neighbours of a slice's points, found with one query of a tree over runs of points.
    class Searcher
    {
    public:
      Searcher(const Surroundings &local, const double *const horizons, const Field *const chosen)
        : local(local)
        , horizons(horizons)
        , runs(make_runs(chosen))
        , obstacle_boxes(boxes_of_obstacles())
        , run_tree(boxes_of_runs())
        , obstacle_tree(obstacle_boxes)
      {
      }

      /// Each row comes out sorted.
      void
      find(const unsigned int slice, SliceRows &rows) const
      {
        std::vector<unsigned int> near_runs, near_obstacles;
        for (auto &row : rows)
          row.clear();
        const unsigned int end = std::min(local.n_owned, (slice + 1) * slice_width);
        for (auto run =
               std::lower_bound(runs.begin(),
                                runs.end(),
                                slice * slice_width,
                                [](const Run &r, const unsigned int p) { return r.begin < p; });
             run != runs.end() && run->begin < end;
             ++run)
          {
            run_tree.find(run->box, near_runs);
            std::sort(near_runs.begin(), near_runs.end());
            for (unsigned int i = run->begin; i < run->end; ++i)
              find_row(i, near_runs, near_obstacles, rows[i % slice_width]);
          }
      }

    private:
      /// Consecutive points of one slice that are close together, and the box of their half
      /// horizons.
      struct Run
      {
        unsigned int begin, end;
        Box          box;
      };

      Box
      reach(const unsigned int i) const
      {
        return reach_of(local.sites[i].position, horizons[i]);
      }

      std::vector<Run>
      make_runs(const Field *const chosen) const
      {
        std::vector<Run> result;
        for (unsigned int i = 0; i < local.sites.size(); ++i)
          if ((i < local.n_owned || i >= local.first_halo) &&
              (chosen == nullptr || (*chosen)[0][i] != 0))
            {
              const Box box = reach(i);
              if (i % slice_width == 0 || result.empty() || result.back().end != i ||
                  !result.back().box.meets(box))
                result.push_back({i, i, {}});
              result.back().box.add(box.low).add(box.high);
              ++result.back().end;
            }
        return result;
      }

      std::vector<Box>
      boxes_of_runs() const
      {
        std::vector<Box> boxes(runs.size());
        std::transform(runs.begin(), runs.end(), boxes.begin(), [](const Run &run) {
          return run.box;
        });
        return boxes;
      }

      std::vector<Box>
      boxes_of_obstacles() const
      {
        std::vector<Box> boxes(local.obstacles.size());
        std::transform(local.obstacles.begin(),
                       local.obstacles.end(),
                       boxes.begin(),
                       [](const Simplex &face) { return face.box(); });
        return boxes;
      }

      void
      find_row(const unsigned int               i,
               const std::vector<unsigned int> &near_runs,
               std::vector<unsigned int>       &near_obstacles,
               std::vector<std::int32_t>       &row) const
      {
        const Site &site = local.sites[i];
        const Box   box  = reach(i);
        for (const unsigned int r : near_runs)
          if (runs[r].box.meets(box))
            for (unsigned int j = runs[r].begin; j < runs[r].end; ++j)
              {
                const Vec    xi      = local.sites[j].position - site.position;
                const double square  = dot(xi, xi),
                             longest = bond_horizon(horizons[i], horizons[j]) * horizon_tolerance;
                if (square <= longest * longest && square > 1e-14 * longest * longest)
                  row.push_back(j);
              }
        if (local.obstacles.empty())
          return;

        Box family = Box().add(site.position);
        for (const std::int32_t j : row)
          family.add(local.sites[j].position);
        const double margin = 1e-3 * horizons[i];
        obstacle_tree.find(family.widened(margin), near_obstacles);
        const auto is_hidden = [&](const std::int32_t j) {
          const Box bond = Box().add(site.position).add(local.sites[j].position).widened(margin);
          return std::any_of(near_obstacles.begin(),
                             near_obstacles.end(),
                             [&](const unsigned int o) {
                               return obstacle_boxes[o].meets(bond) &&
                                      is_blocked(site, local.sites[j], local.obstacles[o]);
                             });
        };
        if (!near_obstacles.empty())
          row.erase(std::remove_if(row.begin(), row.end(), is_hidden), row.end());
      }

      const Surroundings    &local;
      const double *const    horizons;
      const std::vector<Run> runs;
      const std::vector<Box> obstacle_boxes;
      const BoxTree          run_tree, obstacle_tree;
    };

    /// Whether the bonds of each column are equal, but for the rounding of coordinates.
    bool
    columns_are_uniform(const std::vector<std::int32_t> &ends,
                        const Site *const                own,
                        const std::vector<Site>         &sites)
    {
      for (std::size_t first = 0; first < ends.size(); first += slice_width)
        {
          Vec previous;
          for (unsigned int lane = 0; lane < slice_width; ++lane)
            if (ends[first + lane] != no_neighbor)
              {
                const Vec xi = sites[ends[first + lane]].position - own[lane].position;
                if (dot(previous, previous) > 0 &&
                    dot(xi - previous, xi - previous) > 1e-22 * dot(xi, xi))
                  return false;
                previous = xi;
              }
        }
      return true;
    }

    SliceColumns
    arrange(const SliceRows         &rows,
            const Site *const        own,
            const std::vector<Site> &sites,
            BondTable::Slice        &slice)
    {
      SliceColumns ends = contiguous_columns(rows);
      slice.contiguous  = !ends.empty() && columns_are_uniform(ends, own, sites);
      if (!slice.contiguous)
        ends = gathered_columns(rows);
      slice.n_columns = ends.size() / slice_width;
      return ends;
    }

    /// Places the slices one after the other, and sizes the table's arrays.
    void
    allocate(BondTable &table)
    {
      std::size_t n_columns = 0, n_indices = 0, n_separations = 0, n_offsets = 0;
      for (BondTable::Slice &slice : table.slices)
        {
          slice.first_column = n_columns;
          slice.first_index  = n_indices;

          slice.first_separation = slice.contiguous ? n_offsets : n_separations;
          n_offsets += slice.contiguous ? slice.n_columns * table.dim : 0;
          n_columns += slice.n_columns;
          n_separations += slice.contiguous ? 0 : slice.n_columns * slice_width * table.dim;
          n_indices += slice.n_columns * (slice.contiguous ? 1 : slice_width);
        }
      table.far_ends.resize(n_indices);
      table.separations.resize(n_separations);
      table.offsets.resize(n_offsets);

      table.coefficients.resize(n_columns * slice_width);
      table.scales.resize(n_columns * slice_width, 1.);
      table.n_bonds.resize(table.n_owned);
      table.n_broken.resize(table.n_owned);
      table.remembers.resize(table.n_owned);
      table.strength_loss = table.make_field(1);
    }
  } // namespace

  BondTable
  make_table(const int           dim,
             const Surroundings &local,
             const HorizonOf    &horizon,
             MPI_Comm            communicator)
  {
    BondTable table;
    table.dim          = dim;
    table.communicator = communicator;
    table.n_owned      = local.n_owned;
    table.first_halo   = local.first_halo;
    table.n_local      = local.sites.size();
    table.halo         = Halo(local.halo_sources, local.first_halo, communicator);
    table.positions    = table.make_field(dim);
    table.horizons = table.spacings = table.make_field(1);
    for (unsigned int i = 0; i < table.n_local; ++i)
      {
        for (int d = 0; d < dim; ++d)
          table.positions[d][i] = local.sites[i].position[d];
        table.horizons[0][i] = horizon(local.sites[i]);
        table.spacings[0][i] = local.sites[i].spacing;
      }

    return table;
  }

  void
  find_bonds(BondTable          &table,
             const Surroundings &local,
             const Kappa        &kappa,
             const Field *const  chosen)
  {
    const int dim = table.dim;
    table.slices.resize(local.first_halo / slice_width);
    std::vector<std::vector<std::int32_t>> ends(table.slices.size());
    {
      const Searcher searcher(local, table.horizons[0], chosen);
      parallel_for(ends.size(), 16, [&](const std::size_t begin, const std::size_t end) {
        SliceRows rows;
        for (std::size_t s = begin; s < end; ++s)
          {
            searcher.find(s, rows);
            ends[s] = arrange(rows, &local.sites[s * slice_width], local.sites, table.slices[s]);
          }
      });
    }

    allocate(table);
    parallel_for_each(ends.size(), 16, [&](const std::size_t s) {
      BondTable::Slice &slice = table.slices[s];
      for (std::size_t k = 0; k < ends[s].size(); ++k)
        {
          const unsigned int column = k / slice_width, lane = k % slice_width,
                             i = s * slice_width + lane;
          const std::int32_t j = ends[s][k];
          if (!slice.contiguous)
            table.far_ends[slice.first_index + k] = j == no_neighbor ? i : j;
          if (j == no_neighbor)
            continue;

          const Vec xi = local.sites[j].position - local.sites[i].position;
          if (slice.contiguous)
            {
              table.far_ends[slice.first_index + column] = j - static_cast<std::int32_t>(lane);
              std::copy_n(xi.x.begin(), dim, &table.offsets[slice.first_separation + column * dim]);
            }
          else
            for (int d = 0; d < dim; ++d)
              table.separations[slice.first_separation + (column * dim + d) * slice_width + lane] =
                static_cast<float>(xi[d]);

          const double      length = norm(xi), inverse_cube = 1 / (length * length * length);
          const std::size_t entry = slice.first_column * slice_width + k;
          table.coefficients[entry] =
            inverse_cube * kappa(local.sites[i],
                                 local.sites[j],
                                 length,
                                 bond_horizon(table.horizons[0][i], table.horizons[0][j]));
          table.scales[entry] = std::sqrt(inverse_cube);
          ++table.n_bonds[i];
          slice.touches_halo =
            slice.touches_halo || j >= static_cast<std::int32_t>(table.first_halo);
        }
      ends[s] = std::vector<std::int32_t>();
    });
  }
} // namespace perideal::internal
