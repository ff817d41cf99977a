#pragma once

#include <perideal/bonds/notch.h>

#include <functional>
#include <utility>

namespace perideal
{
  /**
   * Where a body has bonds: in the cells whose vertices are all in the region. The other cells are
   * linear finite elements. Evolution assembles those itself; beside a BondAssembler, your own
   * loop does, over the cells that covers() refuses.
   */
  template <int dim>
  class BondRegion
  {
  public:
    using Test = std::function<bool(const dealii::Point<dim> &)>;

    /// The places that pass @p test.
    explicit BondRegion(Test test)
      : test(std::move(test))
    {
    }

    /// Starts with the places that pass @p test, if any, and grows ahead of the cracks of an
    /// Evolution.
    static BondRegion
    adaptive(Test test = {})
    {
      BondRegion region(std::move(test));
      region.grows = region.may_widen = true;
      return region;
    }

    /// Adds all within @p distance of a notch. Elements cannot be cut, so each notch needs
    /// this, with one and a half horizons or more, unless the region holds that much already.
    BondRegion &
    surround(const Notch<dim> &notch, const double distance)
    {
      bands.emplace_back(notch, distance);
      return *this;
    }

    bool
    holds(const dealii::Point<dim> &place) const
    {
      return (test && test(place)) ||
             std::any_of(bands.begin(), bands.end(), [&](const auto &band) {
               return band.first.is_near(place, band.second);
             });
    }

    /// Whether a cell of the triangulation starts with bonds.
    template <typename CellIterator>
    bool
    covers(const CellIterator &cell) const
    {
      for (const unsigned int v : cell->vertex_indices())
        if (!holds(cell->vertex(v)))
          return false;
      return true;
    }

    bool
    is_adaptive() const
    {
      return grows;
    }

    /// Lets fit_weights() round off wedges and slivers, for which no weights exist. The bonds may
    /// then have more cells than covers() says, so this is for an Evolution.
    bool may_widen = false;

    /// @cond INTERNAL
    /// If set, the share of the stiffness that bonds have at a place in the region. Finite elements
    /// have the rest.
    std::function<double(const internal::Vec &)> bond_share;
    /// @endcond

  private:
    Test                                       test;
    std::vector<std::pair<Notch<dim>, double>> bands;
    bool                                       grows = false;
  };
} // namespace perideal
