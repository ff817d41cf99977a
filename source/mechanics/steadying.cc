#include "mechanics/steadying.h"
#include "base/communication.h"

namespace perideal::internal
{
  namespace
  {
    /// The rigid motions that no support has been found for, by Gram and Schmidt with pivoting.
    class LeftMotions
    {
    public:
      using Row = std::array<double, 6>;

      struct Candidate
      {
        Support support;
        /// What multiplies its hold, and what decides between equal ones.
        double weight = 1, preference = 0;
      };

      LeftMotions(const std::vector<RigidMotion> &motions, MPI_Comm communicator)
        : motions(motions)
        , communicator(communicator)
      {
      }

      /// How a support sees the motions that are left.
      Row
      row_of(const Support &support) const
      {
        Row row{};
        for (std::size_t m = 0; m < motions.size(); ++m)
          row[m] = support.along(motions[m]);
        for (const Row &earlier : taken)
          add_to(row, earlier, -product(row, earlier));
        return row;
      }

      /// Takes the best candidates of all ranks for as long as one holds more than @p least.
      /// Returns which of its own it took.
      std::vector<std::size_t>
      take(const std::vector<Candidate> &candidates, const double least)
      {
        struct Best
        {
          double merit = 0;
          Row    row{};
        };
        const auto by_merit = [](const Best &a, const Best &b) { return a.merit < b.merit; };
        std::vector<std::size_t> own;
        while (taken.size() < motions.size())
          {
            Best        best;
            std::size_t index = 0;
            for (std::size_t k = 0; k < candidates.size(); ++k)
              {
                const Row    row  = row_of(candidates[k].support);
                const double hold = candidates[k].weight * std::sqrt(product(row, row));
                if (const double merit = hold * (1 + candidates[k].preference);
                    hold > least && merit > best.merit)
                  {
                    best  = {merit, row};
                    index = k;
                  }
              }
            const std::vector<Best> all    = gather_all(std::vector<Best>{best}, communicator);
            const auto              winner = std::max_element(all.begin(), all.end(), by_merit);
            if (winner->merit == 0)
              break;
            if (winner - all.begin() == this_rank(communicator))
              own.push_back(index);
            add_to(taken.emplace_back(),
                   winner->row,
                   1 / std::sqrt(product(winner->row, winner->row)));
          }
        return own;
      }

      /// Takes what the tools hold, apart from one.
      void
      take_tools(const Fixtures &fixtures, const Fixture *const left_out)
      {
        // The normals of flat faces on a curve differ by up to about a tenth, and that holds
        // nothing. Those of a plane are exact.
        std::vector<Candidate> candidates;
        for (const Fixture &tool : fixtures.bodies)
          if (tool.surface && &tool != left_out)
            {
              for (const Approach::Touch &touch : tool.approach.touches)
                candidates.push_back(
                  {{touch.position, touch.push}, tool.surface->radius > 0 ? 1. : 50.});
              for (const Support &face : tool.approach.nest)
                candidates.push_back({face});
            }
        take(candidates, 0.1);
      }

      bool
      empty() const
      {
        return taken.size() == motions.size();
      }

      static double
      product(const Row &a, const Row &b)
      {
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.);
      }

    private:
      const std::vector<RigidMotion> &motions;
      MPI_Comm                        communicator;
      std::vector<Row>                taken;
    };
  } // namespace

  std::vector<std::pair<unsigned int, int>>
  find_steadied(const Fixtures                 &fixtures,
                const std::vector<RigidMotion> &motions,
                const BondData                 &bonds)
  {
    const BondTable &table = bonds.table;
    LeftMotions      left(motions, table.communicator);
    left.take_tools(fixtures, nullptr);

    // Along the tools, where friction would act; and anywhere else only if that is not enough.
    std::vector<std::pair<unsigned int, int>> steadied;
    for (const bool at_tools : {true, false})
      {
        std::vector<LeftMotions::Candidate>       candidates;
        std::vector<std::pair<unsigned int, int>> components;
        const auto                                add = [&](const unsigned int i, const Vec &push) {
          const Vec middle = motions[0].center + 1e-4 * bonds.diameter * Vec{{0.31, 0.17, 0.07}};
          for (int d = 0; d < table.dim; ++d)
            if (std::abs(push[d]) < 0.75)
              {
                candidates.push_back({{table.position(i), axis_of(d)},
                                      1,
                                      -1e-3 * norm(table.position(i) - middle) / bonds.diameter});
                components.emplace_back(i, d);
              }
        };
        if (left.empty())
          break;
        for (const Fixture &tool : fixtures.bodies)
          for (const Approach::Touch &touch : tool.approach.touches)
            add(touch.point, touch.push);
        for (unsigned int i = 0; i < table.n_owned && !at_tools; ++i)
          add(i, {});
        for (const std::size_t k : left.take(candidates, at_tools ? 0.1 : 1e-6))
          steadied.push_back(components[k]);
      }
    return steadied;
  }

  bool
  can_escape(const Fixture                  &tool,
             const Fixtures                 &fixtures,
             const std::vector<RigidMotion> &motions,
             MPI_Comm                        communicator)
  {
    LeftMotions left(motions, communicator);
    left.take_tools(fixtures, &tool);
    LeftMotions::Row away{};
    for (const Approach::Touch &touch : tool.approach.touches)
      add_to(away, left.row_of({touch.position, touch.push}));
    global_sum(away.data(), away.size(), communicator);
    double least = HUGE_VAL;
    for (const Approach::Touch &touch : tool.approach.touches)
      least =
        std::min(least, LeftMotions::product(away, left.row_of({touch.position, touch.push})));
    return global_min(least, communicator) > 0.1 * std::sqrt(LeftMotions::product(away, away));
  }
} // namespace perideal::internal
