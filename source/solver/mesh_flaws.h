#pragma once

#include <perideal/mechanics/materials.h>

#include "bonds/symmetry_plane.h"
#include "solver/discretization.h"

/**
 * Why bonds on a mesh as it is would give a wrong result: a sentence for each kind of flaw, with
 * its worst place and the likely size of the error. A good mesh has none. The verdict is the same
 * on any number of ranks; doc/resolution.md has its rules. All is collective.
 */
namespace perideal::internal
{
  /// Of cracks and walls that are too few horizons across. It needs no weights yet.
  template <int dim>
  std::vector<std::string>
  find_flaws_of_shape(const Discretization<dim>     &mesh,
                      const Materials<dim>          &materials,
                      const std::vector<Notch<dim>> &notches,
                      const Symmetries              &symmetries);

  /// Of the horizons, materials and weights of bonds that are ready. Throws HorizonTooLarge.
  template <int dim>
  std::vector<std::string>
  find_flaws_of_bonds(const Discretization<dim> &mesh, const Materials<dim> &materials);
} // namespace perideal::internal
