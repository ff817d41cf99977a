#include "mechanics/pieces.h"
#include "base/communication.h"

namespace perideal::internal
{
  namespace
  {
    /// The local points that this rank's bonds and elements join.
    DisjointSets
    local_pieces(const BondTable &table, const std::optional<Coupling> &coupling)
    {
      DisjointSets pieces(table.n_local);
      for (unsigned int i = 0; i < table.n_owned; ++i)
        {
          // Bonds on the horizon may have no weight, and then hold nothing.
          double       strongest = 0;
          unsigned int own       = pieces.of(i);
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            strongest = std::max(strongest, std::abs(table.coefficients[entry]));
            if (j > i && pieces.of(j) != own && !table.is_broken(entry) &&
                table.coefficients[entry] > 1e-12 * strongest)
              own = pieces.join(own, j);
          });
        }
      for (unsigned int cell = 0; coupling && cell < coupling->corners.size(); ++cell)
        if (!coupling->bonded[cell])
          for (const unsigned int i : coupling->corners[cell])
            pieces.join(i, coupling->corners[cell][0]);
      return pieces;
    }
  } // namespace

  void
  spread_maxima(const BondTable &table, DisjointSets &sets, Field &marks)
  {
    for (bool changed = true; changed;)
      {
        table.halo.update(marks);
        changed = false;
        for (unsigned int c = 0; c < marks.n_components(); ++c)
          {
            double *const mark = marks[c];
            for (unsigned int i = 0; i < table.n_local; ++i)
              if (mark[i] > mark[sets.of(i)])
                {
                  mark[sets.of(i)] = mark[i];
                  changed          = true;
                }
            for (unsigned int i = 0; i < table.n_owned; ++i)
              if (mark[i] < mark[sets.of(i)])
                {
                  mark[i] = mark[sets.of(i)];
                  changed = true;
                }
          }
        changed = on_any_rank(changed, table.communicator);
      }
  }

  Pieces
  find_pieces(const BondData &bonds,
              const Field    &free,
              const Field    &u,
              const Field    &load,
              const Field    &held)
  {
    const BondTable &table = bonds.table;
    // Whether a piece is loaded, for each axis its largest prescribed motion either way, and
    // whether it is held otherwise.
    Field marks = table.make_field(2 + 2 * table.dim);
    std::copy_n(held[0], table.n_owned, marks[1 + 2 * table.dim]);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      for (int d = 0; d < table.dim; ++d)
        {
          marks[0][i]         = std::max(marks[0][i], load[d][i] != 0 ? 1. : 0.);
          marks[1 + 2 * d][i] = free[d][i] == 0 ? u[d][i] : -HUGE_VAL;
          marks[2 + 2 * d][i] = free[d][i] == 0 ? -u[d][i] : -HUGE_VAL;
        }
    DisjointSets joined = local_pieces(table, bonds.coupling);
    spread_maxima(table, joined, marks);

    Pieces pieces;
    bool   is_strained = false;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        bool is_held = marks[1 + 2 * table.dim][i] != 0;
        for (int d = 0; d < table.dim; ++d)
          {
            is_held     = is_held || marks[1 + 2 * d][i] > -HUGE_VAL;
            is_strained = is_strained || marks[1 + 2 * d][i] + marks[2 + 2 * d][i] >
                                           1e-9 * std::abs(marks[1 + 2 * d][i]);
          }
        pieces.loose.push_back(!is_held);
        pieces.loaded.push_back(marks[0][i] != 0);
        is_strained = is_strained || pieces.loaded.back();
      }
    pieces.all_follow_their_supports = !on_any_rank(is_strained, table.communicator);
    return pieces;
  }
} // namespace perideal::internal
