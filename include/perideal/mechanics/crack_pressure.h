#pragma once

#include <perideal/mechanics/boundary_conditions.h>

namespace perideal
{
  /**
   * A fluid that presses on the faces of a notch, and of every crack that comes to be joined to it.
   * It also acts in the softening zones at their tips. Where cracks join two of these, the one that
   * was given last holds for both.
   */
  template <int dim>
  struct CrackPressure
  {
    /// The pieces of the notch. This does not cut them.
    std::vector<Notch<dim>> notch;
    LoadFunction<dim>       pressure;
  };
} // namespace perideal
