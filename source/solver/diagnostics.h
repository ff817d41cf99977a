#pragma once

#include <perideal/solver/step.h>

#include "solver/equilibrium.h"

namespace perideal::internal
{
  /// What is reported of a body in equilibrium. All functions are collective.
  class Diagnostics
  {
  public:
    /// Evaluates the body as its damage has left it, and returns the energy that it stores.
    double
    update(Equilibrium &equilibrium);

    /// The same, and gives all of a Step that needs neither the boundaries nor the loading. If the
    /// stability has vanished, that is the terminal step.
    template <int dim>
    Step<dim>
    measure(Equilibrium &equilibrium);

    /// Of the last update().
    template <int dim>
    PointFields<dim>
    fields(const Equilibrium &equilibrium, const Bonds<dim> &bonds) const;

  private:
    /// See DiscreteBody::stabilities().
    Field stabilities;
  };
} // namespace perideal::internal
