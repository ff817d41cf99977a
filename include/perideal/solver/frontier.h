#pragma once

#include <perideal/mechanics/network.h>

namespace perideal::internal
{
  /// Watches the finite elements and the interface for strains that would soften bonds. All
  /// functions are collective.
  class Frontier
  {
  public:
    /// @p is_unbreakable is for the owned points; @p diameter is the body's.
    Frontier(const Network                           &network,
             Mixture                                 &mixture,
             const std::function<bool(unsigned int)> &is_unbreakable,
             double                                   diameter);

    /// The largest rho there.
    double
    largest_strain(const Region &region, Field &u);

    /// Whether that is so near softening that elements must become bonds.
    bool
    is_threatened(const Region &region, Field &u);

    /// The largest share of a change that cannot take elements far beyond that.
    double
    safe_share(const Region &body, Field &change, const Field *eigenstrain_change);

    /// Coupling::selected, with all points round those that are about as strained.
    Field
    wider_selection(const Region &body, Field &u);

  private:
    /// Sets `strains` to the rho of bonds, or that which the elements' stretch would give.
    void
    measure(const Region &region, Field &u);

    /// Of `strains` on the points with elements, in units of the alarm or of 1.
    double
    largest(const Region &region, bool over_alarm) const;

    const Network &network;
    const double   diameter;
    /// For each owned point: rho over the stretch, 1 over the rho that sounds the alarm, and
    /// BondLaw::relief().
    Field per_stretch, per_alarm, reliefs;
    Field strains, stretches;
  };
} // namespace perideal::internal
