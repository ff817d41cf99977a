#pragma once

#include <perideal/mechanics/medium.h>

#include <vector>

namespace perideal::internal
{
  /// A bond as one of its ends had it before it changed for good.
  struct EarlierBond
  {
    unsigned int         point, neighbor;
    bool                 broken;
    std::array<float, 2> reached;
    double               wear;
  };

  using DamageLog = std::vector<EarlierBond>;

  struct Breakage
  {
    std::size_t n_bonds = 0;
    /// What the bonds that broke had stored, and what cohesive ones have lost.
    double energy = 0;
  };

  /// A converged state, on the local points.
  struct Deformation
  {
    const Field &u, &swellings;
    /// If given, each point's largest rho, which spares the look at most points.
    const Field *strains = nullptr;
  };

  /// Makes a state last: cohesive bonds remember it, and bonds past their limit break. Collective.
  Breakage
  break_strained_bonds(BondTable         &table,
                       const Medium      &medium,
                       const Deformation &state,
                       DamageLog         &log);

  /// The gradient of a weighted sum of the bonds' rho. Each counts with the energy that it would
  /// lose if the state lasted. On the owned points.
  Field
  softening_direction(const Medium &medium, const Deformation &state);

  /// Keeps the broken bonds of the points that are 1 in @p loose from ever closing.
  void
  release_debris(BondTable &table, const Field &loose, DamageLog &log);

  /// Undoes the end of the log, until it has @p size entries.
  void
  take_back(BondTable &table, DamageLog &log, std::size_t size);
} // namespace perideal::internal
