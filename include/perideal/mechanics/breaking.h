#pragma once

#include <perideal/bonds/bond_table.h>
#include <perideal/material/bond_law.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /// A bond as one of its ends saw it break.
  struct BrokenBond
  {
    unsigned int point;
    std::size_t  entry;
  };

  struct Breakage
  {
    std::size_t n_bonds = 0;
    /// What they stored.
    double energy = 0;
  };

  /// The scaled strain r of a bond, with the same bits from either end.
  inline double
  scaled_strain(const BondTable   &table,
                const Field       &u,
                const unsigned int i,
                const unsigned int j,
                const std::size_t  entry)
  {
    double opening = 0;
    for (int d = 0; d < table.dim; ++d)
      opening += (table.positions[d][j] - table.positions[d][i]) * (u[d][j] - u[d][i]);
    return table.scales[entry] * opening;
  }

  /**
   * Breaks the bonds past the law's limit, and appends them to @p log. If @p strains is given, it
   * holds each point's largest r / r_c, and spares the look at most points. Collective.
   */
  Breakage
  break_strained_bonds(BondTable               &table,
                       const BondLaw           &law,
                       const Field             &u,
                       const Field             *strains,
                       std::vector<BrokenBond> &log);

  /// Throws an InputError unless @p law was calibrated for this influence function.
  void
  check_same_influence(const std::string &influence, const BondLaw &law);
} // namespace perideal::internal
