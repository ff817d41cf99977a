#pragma once

#include <perideal/mesh/size_field.h>

#include <mpi.h>

namespace perideal::internal
{
  /// The nodes of a grid with this @p step that are nearest to the places of all ranks, each once.
  /// They do not depend on how the places are divided among the ranks. Collective.
  std::vector<Vec>
  thinned(const std::vector<Vec> &own_places, double step, MPI_Comm communicator);

  /// The band of even, fine cells that has the bonds.
  struct Band
  {
    double spacing, horizon;

    /// The width of its rim, across which finite elements take over from the bonds. A sudden change
    /// along the ragged faces of irregular cells would need weights far from 1.
    double
    blend() const;

    /// What a notch needs, since finite elements cannot be cut.
    SizeSource
    round_notch(const Simplex &part) const;

    /// What leaves a crack's tip room to soften.
    SizeSource
    round_tip(const Vec &tip) const;

    /**
     * What keeps it ahead of the cracks: room round each @p threatened place, and for each
     * @p strained one a cone in the direction in which the @p cracked places near it have been
     * spreading. Each growth costs a new mesh, so the cone reaches a share of the body's
     * @p diameter. Collective.
     */
    std::vector<SizeSource>
    growth(const std::vector<Ball> &threatened,
           const std::vector<Vec>  &strained,
           const std::vector<Vec>  &cracked,
           double                   diameter,
           MPI_Comm                 communicator) const;
  };
} // namespace perideal::internal
