#pragma once

#include <perideal/mechanics/materials.h>

#include "solver/discretization.h"

namespace perideal::internal
{
  /**
   * Why bonds on a mesh as it is would give a wrong result: a sentence for each kind of flaw, with
   * its worst place and the likely size of the error. A good mesh has none. The verdict is the same
   * on any number of ranks; doc/resolution.md has its rules. Throws HorizonTooLarge. Collective.
   */
  template <int dim>
  std::vector<std::string>
  find_flaws(const Discretization<dim>     &mesh,
             const Materials<dim>          &materials,
             const std::vector<Notch<dim>> &notches);
} // namespace perideal::internal
