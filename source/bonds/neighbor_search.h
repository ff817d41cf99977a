#pragma once

#include <perideal/bonds/point_cloud.h>

#include "bonds/bond_table.h"

#include <functional>
#include <vector>

namespace perideal::internal
{
  /// A bond is this much longer than the horizon at most. It keeps the points that lie exactly on
  /// it.
  constexpr double horizon_tolerance = 1 + 1e-9;

  using HorizonOf = std::function<double(const Site &)>;

  /// The owned points with all that surrounds them, in the local numbering of BondTable.
  struct Surroundings
  {
    unsigned int             n_owned = 0, first_halo = 0;
    std::vector<Site>        sites;
    std::vector<RemoteIndex> halo_sources;
    std::vector<Simplex>     obstacles;
  };

  /// Two points can have a bond only if these boxes meet.
  inline Box
  reach_of(const Vec &position, const double horizon)
  {
    return Box().add(position, horizon * horizon_tolerance / 2);
  }

  /// Fetches the points and surface faces within reach, from however many ranks. Collective.
  Surroundings
  gather_surroundings(const std::vector<Site>    &owned,
                      const std::vector<Simplex> &obstacles,
                      const HorizonOf            &horizon,
                      MPI_Comm                    communicator);

  /// A table with the points, and no bonds yet. Collective.
  BondTable
  make_table(int dim, const Surroundings &local, const HorizonOf &horizon, MPI_Comm communicator);

  /// A bond's weight, from its ends, its length and its horizon.
  using Kappa = std::function<double(const Site &, const Site &, double length, double horizon)>;

  /**
   * Joins all points that see each other and are no further apart than the harmonic mean of their
   * horizons. If @p chosen is given, only points that are not zero in it get bonds.
   */
  void
  find_bonds(BondTable          &table,
             const Surroundings &local,
             const Kappa        &kappa,
             const Field        *chosen = nullptr);
} // namespace perideal::internal
