#pragma once

#include <perideal/bonds/bond_table.h>
#include <perideal/bonds/point_cloud.h>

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

  /// Fetches the points and surface faces within reach, from however many ranks. Collective.
  Surroundings
  gather_surroundings(const std::vector<Site>    &owned,
                      const std::vector<Simplex> &obstacles,
                      const HorizonOf            &horizon,
                      MPI_Comm                    communicator);

  /**
   * Joins all points that see each other and are no further apart than the harmonic mean of their
   * horizons.
   * @p kappa gives a bond's weight from its ends and its length. Collective.
   */
  BondTable
  find_bonds(
    int                                                                                     dim,
    const Surroundings                                                                     &local,
    const HorizonOf                                                                        &horizon,
    const std::function<double(const Site &, const Site &, double length, double horizon)> &kappa,
    MPI_Comm communicator);
} // namespace perideal::internal
