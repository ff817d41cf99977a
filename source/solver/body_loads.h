#pragma once

#include <perideal/solver/evolution.h>

#include "solver/equilibrium.h"
#include "solver/stages.h"

namespace perideal::internal
{
  /// All that an Evolution does to its body on one mesh, as a function of t. All functions are
  /// collective.
  template <int dim>
  class BodyLoads
  {
  public:
    /// All must outlive this. The @p owner gets its eigenstrain and its pressures after it has been
    /// made.
    BodyLoads(const Evolution<dim>          &owner,
              const Bonds<dim>              &bonds,
              const BoundaryConditions<dim> &conditions,
              Equilibrium                   &equilibrium)
      : owner(owner)
      , bonds(bonds)
      , conditions(conditions)
      , equilibrium(equilibrium)
    {
    }

    LoadCase
    at(double t) const;

    /// The same without the eigenstrain and the pressures in cracks.
    LoadCase
    of_boundaries(double t) const;

    bool
    has_inner_loads() const
    {
      return owner.eigenstrain || !owner.crack_pressures.empty();
    }

    /// Gives the body the term of the pressures, if it needs one and has none.
    void
    find_pressures() const;

    Stages
    stages(const Loading &loading) const;

    /// Sets the boundaries and the tools of a @p step, from the last evaluation.
    void
    read(Step<dim> &step) const;

    /// Throws an InputError if the tools of an uncracked body hold it only by the friction that
    /// they do not have.
    void
    check_is_steady() const;

  private:
    const Evolution<dim>          &owner;
    const Bonds<dim>              &bonds;
    const BoundaryConditions<dim> &conditions;
    Equilibrium                   &equilibrium;
  };
} // namespace perideal::internal
