#include "mechanics/pieces.h"
#include "base/communication.h"

namespace perideal::internal
{
  namespace
  {
    /// For each local point the lowest local point that this rank's bonds join it to.
    std::vector<unsigned int>
    local_roots(const BondTable &table, const std::optional<Coupling> &coupling)
    {
      std::vector<unsigned int> parent(table.n_local);
      std::iota(parent.begin(), parent.end(), 0);
      const auto root = [&](unsigned int i) {
        while (parent[i] != i)
          i = parent[i] = parent[parent[i]];
        return i;
      };
      for (unsigned int i = 0; i < table.n_owned; ++i)
        {
          // Bonds on the horizon may have no weight, and then hold nothing.
          double       strongest = 0;
          unsigned int own       = root(i);
          table.for_each_bond(i, [&](const std::size_t entry, const unsigned int j) {
            strongest = std::max(strongest, std::abs(table.coefficients[entry]));
            if (j < i || parent[j] == own || table.is_broken(entry) ||
                table.coefficients[entry] <= 1e-12 * strongest)
              return;
            const unsigned int other     = root(j);
            parent[std::max(own, other)] = std::min(own, other);
            own                          = std::min(own, other);
          });
        }
      for (unsigned int cell = 0; coupling && cell < coupling->corners.size(); ++cell)
        if (!coupling->bonded[cell])
          for (const unsigned int i : coupling->corners[cell])
            {
              const unsigned int a = root(i), b = root(coupling->corners[cell][0]);
              parent[std::max(a, b)] = std::min(a, b);
            }
      for (unsigned int i = 0; i < table.n_local; ++i)
        parent[i] = parent[parent[i]];
      return parent;
    }
  } // namespace

  Pieces
  find_pieces(const BondData &bonds, const Field &free, const Field &load)
  {
    const BondTable &table = bonds.table;
    // Two flags spread over each piece: "supported" and "loaded".
    const std::vector<unsigned int> roots = local_roots(table, bonds.coupling);
    Field                           marks = table.make_field(2);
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
              if (mark[i] > mark[roots[i]])
                {
                  mark[roots[i]] = mark[i];
                  changed        = true;
                }
            for (unsigned int i = 0; i < table.n_owned; ++i)
              if (mark[i] < mark[roots[i]])
                {
                  mark[i] = mark[roots[i]];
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
