#include "base/monomials.h"
#include "base/threads.h"
#include "mechanics/vector_kernels.h"
#include "solver/coarse_level.h"
#include "solver/tangent.h"

#include <utility>

namespace perideal::internal
{
  namespace
  {
    using OneLane   = double __attribute__((vector_size(8)));
    using FourLanes = double __attribute__((vector_size(32)));

    /**
     * Aggregation multigrid whose finest level is the energy's own product. A bond reaches so far
     * that Jacobi steps remove all errors shorter than about two horizons, and a step costs less
     * than a product with any stored matrix. They always use the current tangent, so the coarse
     * levels can be kept while a crack advances.
     */
    template <int m>
    class MatrixFreeTangent : public Tangent
    {
    public:
      MatrixFreeTangent(const Energy &energy, SmootherScratch &scratch)
        : energy(energy)
        , table(energy.table)
        , scratch(scratch)
      {
      }

      void
      update(const Subdomain &domain, const bool afresh) override
      {
        domain.for_each([&](const Chunk &chunk) {
          energy.diagonal(chunk, Stiffness::stabilized, scratch.factors);
          vector_kernels().factorize(
            chunk, scratch.factors, energy.free, energy.shift, energy.rest_stiffness);
        });
        if (coarse && !afresh)
          return;
        coarse.reset();
        find_aggregates(domain);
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
      multiply(const Subdomain &domain, Field &v, Field &out) override
      {
        return energy.multiply(domain, v, out);
      }

      void
      precondition(const Subdomain &domain, const Field &residual, Field &out) override
      {
        // No eigenvalue of block Jacobi on springs exceeds 2, so any weight below 1 converges.
        constexpr double weight = 0.9;
        Field           &x      = scratch.iterate;
        domain.for_each([&](const Chunk &chunk) {
          vector_kernels().relax(chunk, x, weight, scratch.factors, residual, nullptr);
        });
        domain.sweep(x, [&](const Chunk &chunk) {
          energy.multiply_near(chunk, x, out);
          vector_kernels().combine(chunk, out, 1, residual, -1);
          return 0.;
        });
        correct(out, x);
        domain.sweep(x, [&](const Chunk &chunk) {
          energy.multiply_near(chunk, x, out);
          vector_kernels().relax(chunk, out, weight, scratch.factors, residual, &x);
          return 0.;
        });
      }

    private:
      static constexpr int b = Modes<m>::size;
      /// A number for each of a few points. Only the many modes of the fit repay gathering those.
      using Lanes                  = std::conditional_t<(m > 3), FourLanes, OneLane>;
      static constexpr int n_lanes = sizeof(Lanes) / sizeof(double);

      /// Whether all (or, with @p any, some) components of a point are free.
      bool
      is_free(const unsigned int i, const bool any) const
      {
        double count = 0;
        for (int c = 0; c < m; ++c)
          count += energy.free[c][i];
        return count >= (any ? 1 : m);
      }

      /// Strong neighbours are near, and joined by a bond that has kept much of its stiffness.
      void
      find_aggregates(const Subdomain &domain)
      {
        const std::vector<unsigned int>       &slices  = domain.slices();
        constexpr std::size_t                  n_parts = 16;
        std::vector<Lists>                     strong(n_parts);
        std::vector<std::vector<unsigned int>> nodes(n_parts);
        // Without springs, a point reaches only across its cells. That would make aggregates so
        // small in 2D that the coarse levels took most of the time. So they would in the fit in 3D,
        // whose blocks are large.
        std::vector<char> is_short(table.n_owned);
        parallel_for_each(n_parts, slices.size() > 32 ? 1 : n_parts, [&](const std::size_t part) {
          TangentRow row;
          for (std::size_t s = part * slices.size() / n_parts;
               s < (part + 1) * slices.size() / n_parts;
               ++s)
            for (unsigned int i = slices[s] * slice_width; i < (slices[s] + 1) * slice_width; ++i)
              if (is_free(i, true))
                {
                  nodes[part].push_back(i);
                  energy.row(i, row);
                  is_short[i] = (m == 2 && row.springs.empty()) || m == 10 ? 1 : 0;
                  add_strong_neighbors(i, row, strong[part]);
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
        std::function<bool(unsigned int)> is_wide;
        if (std::count(is_short.begin(), is_short.end(), 1) > 0)
          is_wide = [&](const unsigned int i) { return is_short[i] != 0; };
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
      add_strong_neighbors(const unsigned int i, const TangentRow &row, Lists &strong) const
      {
        const double radius  = std::max(2.05 * table.spacings[0][i],
                                       (m <= 3 ? 0.45 :
                                         m == 4 ? 0.9 :
                                                  1.01) *
                                         table.horizons[0][i]);
        const Vec    center  = table.position(i);
        double       nearest = radius * radius;
        row.for_each_neighbor([&](const unsigned int j, const bool is_strong) {
          double square = 0;
          for (int d = 0; d < Modes<m>::dim; ++d)
            square += (table.positions[d][j] - center[d]) * (table.positions[d][j] - center[d]);
          if (square > radius * radius || !is_strong || j >= table.n_owned ||
              !energy.is_inside(j) || !is_free(j, true))
            return;
          strong.items.push_back(j);
          if (square < nearest)
            {
              nearest = square;
              std::swap(strong.items.back(), strong.items[strong.starts.back()]);
            }
        });
        strong.close_list();
      }

      /// The force and moment on the aggregate of point @p i from the force @p t on that point.
      std::array<double, b>
      on_aggregate(const unsigned int i, const std::array<double, m> &t) const
      {
        std::array<double, b> force{};
        for (int c = 0; c < m; ++c)
          force[c] = t[c] * energy.free[c][i];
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

      /// Adds the blocks in the row of point @p i to the row of its aggregate.
      void
      add_blocks(const unsigned int i, const TangentRow &row, RowBuilder<b> &builder) const
      {
        // For each aggregate, the forces on the point (columns) from its motions (rows). They are
        // summed first, so that each is moved to the point's own aggregate only once.
        std::array<std::pair<int, std::array<double, b * m>>, 8> sums;
        unsigned int                                             n_sums = 0;
        const auto                                               flush  = [&] {
          for (; n_sums > 0; --n_sums)
            {
              Square<b> block{};
              for (int k = 0; k < b * m; ++k)
                block[k % m * b + k / m] = energy.free[k % m][i] * sums[n_sums - 1].second[k];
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
            forces[k] = block[k % m * m + k / m] * energy.free[k / m][j];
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
        for (const TangentRow::Block &entry : row.blocks)
          {
            Square<m> block;
            for (int k = 0; k < m * m; ++k)
              block[k] = entry.matrix[k / m * 3 + k % m];
            add_to(diagonal, block, -1);
            add(entry.neighbor, block);
          }
        add(i, diagonal);
        flush();
      }

      /**
       * A row of the Galerkin product of the stabilized tangent. A mode has the same value at both
       * ends of a bond, so a point's bonds to one aggregate can be summed before they are moved,
       * and those within an aggregate do not count. That fails only at prescribed components.
       */
      PERIDEAL_WITH_AVX2 void
      add_row(const unsigned int a, RowBuilder<b> &builder) const
      {
        // Both are in the order of the row. The first, for the diagonal, has the springs to
        // points that are held.
        std::vector<Square<b>>         of_row(1);
        std::vector<Square<m>>         of_point(1);
        static thread_local TangentRow kept;
        TangentRow                    &row = kept;
        of_row.reserve(m == 2 ? 16 : 32);
        of_point.reserve(of_row.capacity());
        for (const unsigned int i : aggregates.members[a])
          {
            const bool all_free = is_free(i, false);
            for (int c = 0; c < m; ++c)
              of_point[0][c * m + c] =
                energy.shift * energy.rest_stiffness[0][i] * energy.free[c][i];
            energy.row(i, row);
            std::array<const double *, Modes<m>::dim> x;
            for (int d = 0; d < Modes<m>::dim; ++d)
              x[d] = table.positions[d];
            for (const TangentRow::Spring &spring : row.springs)
              {
                const unsigned int j        = spring.neighbor;
                const int          other    = aggregates.of_node[j];
                const double       k        = stabilized(spring.tangent);
                const bool         is_inner = other == static_cast<int>(a);
                if (k == 0 || (m > 3 && is_inner))
                  continue;
                Vec xi;
                for (int d = 0; d < Modes<m>::dim; ++d)
                  xi[d] = x[d][j] - x[d][i];
                std::array<double, m> t;
                for (int c = 0; c < m; ++c)
                  t[c] = m <= 3 ? xi[c] : monomial(xi, c);
                if (m > 3 || (all_free && (other < 0 || is_free(j, false))))
                  {
                    const unsigned int index = builder.index_of(other < 0 ? a : other);
                    if (index >= of_point.size())
                      of_point.resize(index + 1);
                    // A product is quicker than a branch that cannot be predicted.
                    add_outer<m>(of_point[index], k * !is_inner, t, t);
                    continue;
                  }
                const std::array<double, b> near = on_aggregate(i, t);
                add_outer<b>(builder[a], k, near, near);
                if (other >= 0)
                  add_outer<b>(builder[other], -k, near, on_aggregate(j, t));
              }
            for (const auto &[direction, tangent] : row.grounds)
              {
                std::array<double, m> t{};
                for (int c = 0; c < Modes<m>::dim; ++c)
                  t[c] = direction[c] * energy.free[c][i];
                add_outer<m>(of_point[0], stabilized(tangent), t, t);
              }
            if constexpr (m <= 3)
              if (!row.blocks.empty())
                add_blocks(i, row, builder);
            of_row.resize(of_point.size());
            for (std::size_t index = 0; index < of_point.size(); ++index)
              if (of_point[index] != Square<m>{})
                add_to(of_row[index], on_aggregate(i, std::exchange(of_point[index], {})));
          }
        for (std::size_t index = 0; index < of_row.size(); ++index)
          {
            add_to(builder[a], of_row[index]);
            if (index == 0)
              continue;
            const unsigned int other =
              builder.matrix.columns.items[builder.matrix.columns.starts.back() + index];
            Modes<m>::move_rows(aggregates.centers[a] - aggregates.centers[other], of_row[index]);
            add_to(builder[other], of_row[index], -1);
          }
      }

      /// Calls visit(points, their number, their arms) for a few members of an aggregate at a time.
      template <typename Visitor>
      void
      for_members(const std::size_t a, const Visitor &visit) const
      {
        const Lists::List members = aggregates.members[a];
        for (std::size_t first = 0; first < members.size(); first += n_lanes)
          {
            const unsigned int *const points = members.begin() + first;
            const int n = n_lanes == 1 ? 1 : std::min<int>(n_lanes, members.size() - first);
            Lanes     arms[Modes<m>::dim] = {};
            for (int k = 0; k < n; ++k)
              {
                const Vec of_point = arm(points[k], a);
                for (int d = 0; d < Modes<m>::dim; ++d)
                  arms[d][k] = of_point[d];
              }
            visit(points, n, arms);
          }
      }

      PERIDEAL_WITH_AVX2 void
      restrict_to(const std::size_t a, const Field &residual) const
      {
        Lanes sum[b] = {};
        for_members(a, [&](const unsigned int *const points, const int n, const Lanes *const arms) {
          Lanes force[b] = {};
          for (int k = 0; k < n; ++k)
            for (int c = 0; c < m; ++c)
              force[c][k] = residual[c][points[k]] * energy.free[c][points[k]];
          Modes<m>::move_force(arms, force);
          for (int c = 0; c < b; ++c)
            sum[c] += force[c];
        });
        for (int c = 0; c < b; ++c)
          {
            double total = 0;
            for (int k = 0; k < n_lanes; ++k)
              total += sum[c][k];
            coarse->rhs[a * b + c] = total;
          }
      }

      PERIDEAL_WITH_AVX2 void
      prolong_from(const std::size_t a, Field &x) const
      {
        for_members(a, [&](const unsigned int *const points, const int n, const Lanes *const arms) {
          Lanes motion[b];
          for (int c = 0; c < b; ++c)
            motion[c] = Lanes{} + coarse->solution[a * b + c];
          Modes<m>::move_motion(arms, motion);
          for (int k = 0; k < n; ++k)
            for (int c = 0; c < m; ++c)
              x[c][points[k]] += over_correction * motion[c][k] * energy.free[c][points[k]];
        });
      }

      /// Adds to @p x the coarse levels' answer to @p residual.
      void
      correct(const Field &residual, Field &x)
      {
        const std::size_t n = aggregates.members.size();
        parallel_for_each(n, 32, [&](const std::size_t a) { restrict_to(a, residual); });
        coarse->solve();
        parallel_for_each(n, 32, [&](const std::size_t a) { prolong_from(a, x); });
      }

      Vec
      arm(const unsigned int i, const unsigned int a) const
      {
        Vec result;
        for (int d = 0; d < Modes<m>::dim; ++d)
          result[d] = table.positions[d][i] - aggregates.centers[a][d];
        return result;
      }

      const Energy                   &energy;
      const BondTable                &table;
      SmootherScratch                &scratch;
      Aggregates                      aggregates;
      std::unique_ptr<CoarseLevel<m>> coarse;
    };
  } // namespace

  std::unique_ptr<Tangent>
  make_matrix_free_tangent(const Energy &energy, SmootherScratch &scratch)
  {
    switch (energy.n_components)
      {
        case 2:
          return std::make_unique<MatrixFreeTangent<2>>(energy, scratch);
        case 3:
          return std::make_unique<MatrixFreeTangent<3>>(energy, scratch);
        case 4:
          return std::make_unique<MatrixFreeTangent<4>>(energy, scratch);
        default:
          return std::make_unique<MatrixFreeTangent<10>>(energy, scratch);
      }
  }
} // namespace perideal::internal
