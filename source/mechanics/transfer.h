#pragma once

#include <perideal/bonds/bonds.h>

#include "mechanics/state_registry.h"

namespace perideal::internal
{
  /**
   * Moves the state of a body to another mesh of it, however the two are divided among the ranks.
   * Fields are interpolated in the old cells. Damage is copied, so damaged points and their
   * neighbours must be on both meshes. Both bodies must have a region. All functions are
   * collective.
   */
  template <int dim>
  class Transfer
  {
  public:
    /// Both must outlive this.
    Transfer(const Bonds<dim> &from, const Bonds<dim> &to);

    Field
    interpolated(Field field) const;

    /// Both registries must declare the same.
    void
    carry(const StateRegistry &old_state, const StateRegistry &new_state) const;

  private:
    /// How the old points of this rank give the value at a new one.
    struct Stencil
    {
      unsigned int          cell;
      std::array<double, 8> weights;
    };

    const Bonds<dim> &from, &to;
    /// For each rank, those of its new points that lie in this rank's old cells.
    std::vector<std::vector<Stencil>> stencils;
    /// For each new owned point, its stencil.
    std::vector<RemoteIndex> sources;
  };
} // namespace perideal::internal
