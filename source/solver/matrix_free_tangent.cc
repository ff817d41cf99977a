#include <perideal/base/threads.h>

#include <perideal/mechanics/kernels.h>
#include <perideal/solver/coarse_level.h>
#include <perideal/solver/tangent.h>

namespace perideal::internal
{
  namespace
  {
    /**
     * Aggregation multigrid whose finest level is the network itself. A bond reaches so far that
     * Jacobi steps remove all errors shorter than about two horizons, and a step costs less than a
     * product with any stored matrix. They always use the current tangent, so the coarse levels
     * can be kept while a crack advances.
     */
    template <int m>
    class MatrixFreeTangent : public Tangent
    {
    public:
      MatrixFreeTangent(const Network &network, std::shared_ptr<SmootherScratch> scratch)
        : network(network)
        , table(network.table)
        , scratch(std::move(scratch))
      {
      }

      void
      update(const Region &region, const Field &, double, const bool afresh) override
      {
        region.for_each([&](const Chunk &chunk) {
          kernels::factorize_diagonal(network, chunk, scratch->factors);
        });
        if (coarse && !afresh)
          return;
        coarse.reset();
        find_aggregates(region);
        coarse = std::make_unique<CoarseLevel<m>>(build_matrix<b>(aggregates,
                                                                  [&](const unsigned int a,
                                                                      RowBuilder<b>     &builder) {
                                                                    add_row(a, builder);
                                                                  }),
                                                  aggregates.centers,
                                                  aggregates.halo,
                                                  table.communicator);
      }

      double
      multiply(const Region &region, Field &v, Field &out) override
      {
        return network.multiply(region, v, out);
      }

      void
      precondition(const Region &region, const Field &residual, Field &out) override
      {
        // No eigenvalue of block Jacobi on springs exceeds 2, so any weight below 1 converges.
        constexpr double weight = 0.9;
        Field           &x      = scratch->iterate;
        region.for_each([&](const Chunk &chunk) {
          kernels::relax(network, chunk, scratch->factors, weight, residual, nullptr, x);
        });
        region.sweep(x, [&](const Chunk &chunk) {
          kernels::residual(network, chunk, residual, x, out);
          return 0.;
        });
        correct(region, out, x);
        region.sweep(x, [&](const Chunk &chunk) {
          kernels::relax(network, chunk, scratch->factors, weight, residual, &x, out);
          return 0.;
        });
      }

    private:
      static constexpr int b = Modes<m>::size;

      /// Whether all (or, with @p any, some) components of a point are free.
      bool
      is_free(const unsigned int i, const bool any) const
      {
        double count = 0;
        for (int c = 0; c < m; ++c)
          count += network.free[c][i];
        return count >= (any ? 1 : m);
      }

      /// Strong neighbours are near, and joined by a bond that has kept much of its stiffness.
      void
      find_aggregates(const Region &region)
      {
        const std::vector<unsigned int>       &slices  = region.slices();
        constexpr std::size_t                  n_parts = 16;
        std::vector<Lists>                     strong(n_parts);
        std::vector<std::vector<unsigned int>> nodes(n_parts);
        parallel_for_each(n_parts, slices.size() > 32 ? 1 : n_parts, [&](const std::size_t part) {
          for (std::size_t s = part * slices.size() / n_parts;
               s < (part + 1) * slices.size() / n_parts;
               ++s)
            for (unsigned int i = slices[s] * slice_width; i < (slices[s] + 1) * slice_width; ++i)
              if (is_free(i, true))
                {
                  nodes[part].push_back(i);
                  add_strong_neighbors(i, strong[part]);
                }
        });
        for (std::size_t part = 1; part < n_parts; ++part)
          {
            nodes[0].insert(nodes[0].end(), nodes[part].begin(), nodes[part].end());
            for (unsigned int k = 1; k <= strong[part].size(); ++k)
              strong[0].starts.push_back(strong[0].items.size() + strong[part].starts[k]);
            strong[0].items.insert(strong[0].items.end(),
                                   strong[part].items.begin(),
                                   strong[part].items.end());
            strong[part] = {};
          }
        // A cell's reach would make aggregates so small that the coarse levels took most of the
        // time.
        std::function<bool(unsigned int)> is_wide;
        if (network.elements != nullptr && m == 2)
          is_wide = [has_bonds = network.medium->coupling->has_bonds[0]](const unsigned int i) {
            return has_bonds[i] == 0;
          };
        aggregates = aggregate(
          nodes[0],
          strong[0],
          [&](const unsigned int i) { return table.position(i); },
          table.halo,
          table.first_halo,
          table.communicator,
          is_wide);
      }

      void
      add_strong_neighbors(const unsigned int i, Lists &strong) const
      {
        const double radius   = std::max(2.05 * table.spacings[0][i],
                                       (m <= 3 ? 0.45 :
                                          m == 4 ? 0.9 :
                                                   1.01) *
                                         table.horizons[0][i]);
        const Vec    center   = table.position(i);
        double       nearest  = radius * radius;
        const auto   consider = [&](const unsigned int j) {
          const Vec    xi     = table.position(j) - center;
          const double square = dot(xi, xi);
          if (square > radius * radius || j >= table.n_owned || network.share[0][j] == 1 ||
              !is_free(j, true))
            return;

          strong.items.push_back(j);
          if (square < nearest)
            {
              nearest = square;
              std::swap(strong.items.back(), strong.items[strong.starts.back()]);
            }
        };
        if (network.elements != nullptr && network.medium->coupling->has_elements[0][i] != 0)
          network.elements->for_each_block(i, [&](const unsigned int j, const auto &) {
            consider(j);
          });
        table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
          if (m > 3 || network.tangent(entry) >= 0.2 * network.rest_tangent(entry))
            consider(j);
        });
        strong.close_list();
      }

      /// The force and moment on the aggregate of point @p i from the force @p t on that point.
      std::array<double, b>
      on_aggregate(const unsigned int i, const std::array<double, m> &t) const
      {
        std::array<double, b> force{};
        for (int c = 0; c < m; ++c)
          force[c] = t[c] * network.free[c][i];
        Modes<m>::move_force(arm(i, aggregates.of_node[i]), force.data());
        return force;
      }

      template <int n>
      static void
      add_outer(Square<n>                   &block,
                const double                 factor,
                const std::array<double, n> &left,
                const std::array<double, n> &right)
      {
        for (int r = 0; r < n; ++r)
          for (int c = 0; c < n; ++c)
            block[r * n + c] += factor * left[r] * right[c];
      }

      /// Sums by aggregate, in a short list.
      template <typename Value>
      struct Sums : std::vector<std::pair<int, Value>>
      {
        Value &
        of(const int aggregate)
        {
          const auto found = std::find_if(this->rbegin(), this->rend(), [&](const auto &entry) {
            return entry.first == aggregate;
          });
          return found != this->rend() ? found->second :
                                         this->emplace_back(aggregate, Value{}).second;
        }
      };

      /// A stiffness of point @p i, as its aggregate feels it.
      Square<b>
      on_aggregate(const unsigned int i, const Square<m> &stiffness) const
      {
        const Vec                 to_point = arm(i, aggregates.of_node[i]);
        std::array<double, b * m> forces{};
        std::copy(stiffness.begin(), stiffness.end(), forces.begin());
        Modes<m>::template move_force<m>(to_point, forces.data());
        Square<b> result{};
        for (int k = 0; k < b * m; ++k)
          result[k % m * b + k / m] = forces[k];
        Modes<m>::template move_force<b>(to_point, result.data());
        return result;
      }

      /// Adds the row of point @p i in the elements' matrix to that of its aggregate.
      void
      add_elements(const unsigned int i, RowBuilder<b> &builder) const
      {
        // For each aggregate, the forces on the point (columns) from its motions (rows).
        std::array<std::pair<int, std::array<double, b * m>>, 8> sums;
        unsigned int                                             n_sums = 0;
        const auto                                               flush  = [&] {
          for (; n_sums > 0; --n_sums)
            {
              Square<b> block{};
              for (int k = 0; k < b * m; ++k)
                block[k % m * b + k / m] = network.free[k % m][i] * sums[n_sums - 1].second[k];
              Modes<m>::template move_force<b>(arm(i, aggregates.of_node[i]), block.data());
              add_to(builder[sums[n_sums - 1].first], block);
            }
        };
        const auto add = [&](const unsigned int j, const Square<m> &block) {
          const int other = aggregates.of_node[j];
          if (other < 0)
            return;
          std::array<double, b * m> forces{};
          for (int k = 0; k < m * m; ++k)
            forces[k] = block[k % m * m + k / m] * network.free[k / m][j];
          Modes<m>::template move_force<m>(arm(j, other), forces.data());
          if (n_sums == sums.size())
            flush();
          unsigned int k = 0;
          while (k < n_sums && sums[k].first != other)
            ++k;
          if (k == n_sums)
            sums[n_sums++] = {other, {}};
          add_to(sums[k].second, forces);
        };
        Square<m> diagonal{};
        network.elements->for_each_block(i, [&](const unsigned int j, const auto &entry) {
          Square<m> block;
          for (int k = 0; k < m * m; ++k)
            block[k] = entry(k / m, k % m);
          add_to(diagonal, block, -1);
          add(j, block);
        });
        add(i, diagonal);
        flush();
      }

      /**
       * A row of the Galerkin product of the stabilized tangent. A mode has the same value at both
       * ends of a bond, so a point's bonds to one aggregate can be summed before they are moved,
       * and those within an aggregate do not count. That fails only at prescribed components.
       */
      void
      add_row(const unsigned int a, RowBuilder<b> &builder) const
      {
        constexpr int   ground = -1;
        Sums<Square<b>> of_row;
        Sums<Square<m>> of_point;
        for (unsigned int p = aggregates.members.starts[a]; p < aggregates.members.starts[a + 1];
             ++p)
          {
            const unsigned int i        = aggregates.members.items[p];
            const bool         all_free = is_free(i, false);
            of_point.clear();
            for (int c = 0; c < m; ++c)
              of_point.of(ground)[c * m + c] =
                network.shift * network.rest_stiffness[0][i] * network.free[c][i];
            table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
              const int    other = aggregates.of_node[j];
              const bool   plain = m > 3 || (all_free && (other == ground || is_free(j, false)));
              const double k     = stabilized(network.tangent(entry));
              if (k == 0 || (plain && other == static_cast<int>(a)))
                return;
              const Vec             xi = table.position(j) - table.position(i);
              std::array<double, m> t;
              for (int c = 0; c < m; ++c)
                t[c] = m <= 3 ? xi[c] : monomial(xi, c);
              if (plain)
                return add_outer<m>(of_point.of(other), k, t, t);
              const std::array<double, b> near = on_aggregate(i, t);
              add_outer<b>(builder[a], k, near, near);
              if (other != ground)
                add_outer<b>(builder[other], -k, near, on_aggregate(j, t));
            });
            if constexpr (m <= 3)
              if (network.elements != nullptr)
                add_elements(i, builder);
            for (const auto &[other, stiffness] : of_point)
              add_to(of_row.of(other), on_aggregate(i, stiffness));
          }
        for (auto &[other, block] : of_row)
          {
            add_to(builder[a], block);
            if (other == ground)
              continue;
            Modes<m>::move_rows(aggregates.centers[a] - aggregates.centers[other], block);
            add_to(builder[other], block, -1);
          }
      }

      /// Adds to @p x the coarse levels' answer to @p residual.
      void
      correct(const Region &region, const Field &residual, Field &x)
      {
        parallel_for_each(aggregates.members.size(), 32, [&](const std::size_t a) {
          std::array<double, b> sum{};
          for (unsigned int p = aggregates.members.starts[a]; p < aggregates.members.starts[a + 1];
               ++p)
            {
              const unsigned int    i = aggregates.members.items[p];
              std::array<double, b> force{};
              for (int c = 0; c < m; ++c)
                force[c] = residual[c][i];
              Modes<m>::move_force(arm(i, a), force.data());
              for (int c = 0; c < b; ++c)
                sum[c] += force[c];
            }
          std::copy(sum.begin(), sum.end(), &coarse->rhs[a * b]);
        });
        coarse->solve();

        region.for_each([&](const Chunk &chunk) {
          for (unsigned int i = chunk.first_point(); i < chunk.end_point(); ++i)
            if (const int a = aggregates.of_node[i]; a >= 0)
              {
                std::array<double, b> motion;
                std::copy_n(&coarse->solution[a * b], b, motion.begin());
                Modes<m>::move_motion(arm(i, a), motion.data());
                for (int c = 0; c < m; ++c)
                  x[c][i] += over_correction * motion[c] * network.free[c][i];
              }
        });
      }

      Vec
      arm(const unsigned int i, const unsigned int a) const
      {
        Vec result;
        for (int d = 0; d < Modes<m>::dim; ++d)
          result[d] = table.positions[d][i] - aggregates.centers[a][d];
        return result;
      }

      const Network                   &network;
      const BondTable                 &table;
      std::shared_ptr<SmootherScratch> scratch;
      Aggregates                       aggregates;
      std::unique_ptr<CoarseLevel<m>>  coarse;
    };
  } // namespace

  std::unique_ptr<Tangent>
  make_matrix_free_tangent(const Network &network, std::shared_ptr<SmootherScratch> scratch)
  {
    switch (network.n_components)
      {
        case 2:
          return std::make_unique<MatrixFreeTangent<2>>(network, std::move(scratch));
        case 3:
          return std::make_unique<MatrixFreeTangent<3>>(network, std::move(scratch));
        case 4:
          return std::make_unique<MatrixFreeTangent<4>>(network, std::move(scratch));
        default:
          return std::make_unique<MatrixFreeTangent<10>>(network, std::move(scratch));
      }
  }
} // namespace perideal::internal
