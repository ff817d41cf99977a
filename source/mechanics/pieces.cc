#include "mechanics/pieces.h"
#include "base/communication.h"
#include "base/disjoint_sets.h"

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

  Pieces
  find_pieces(const BondData &bonds, const Field &free, const Field &load)
  {
    const BondTable &table = bonds.table;
    // Two flags spread over each piece: "supported" and "loaded".
    DisjointSets joined = local_pieces(table, bonds.coupling);
    Field        marks  = table.make_field(2);
    for (unsigned int i = 0; i < table.n_owned; ++i)
      for (int d = 0; d < table.dim; ++d)
        {
          marks[0][i] = std::max(marks[0][i], 1 - free[d][i]);
          marks[1][i] = std::max(marks[1][i], load[d][i] != 0 ? 1. : 0.);
        }
    for (bool changed = true; changed;)
      {
        table.halo.update(marks);
        changed = false;
        for (unsigned int c = 0; c < 2; ++c)
          {
            double *const mark = marks[c];
            for (unsigned int i = 0; i < table.n_local; ++i)
              if (mark[i] > mark[joined.of(i)])
                {
                  mark[joined.of(i)] = mark[i];
                  changed            = true;
                }
            for (unsigned int i = 0; i < table.n_owned; ++i)
              if (mark[i] < mark[joined.of(i)])
                {
                  mark[i] = mark[joined.of(i)];
                  changed = true;
                }
          }
        changed = on_any_rank(changed, table.communicator);
      }

    Pieces pieces;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      {
        pieces.loose.push_back(marks[0][i] == 0);
        pieces.loaded.push_back(marks[1][i] != 0);
      }
    return pieces;
  }
} // namespace perideal::internal
