#pragma once

#include <perideal/base/lists.h>

#include "base/shape_functions.h"
#include "bonds/bond_table.h"

#include <map>

namespace perideal::internal
{
  /// Which cells have bonds, and which are finite elements. It knows the cells round the owned
  /// points. The *interface* is the points that have cells of both kinds.
  struct Coupling
  {
    using Lifts = std::map<unsigned int, std::vector<Vec>>;

    /// See PointCloud::cells(), but with local points, and PointCloud::lifts().
    Coupling(const BondTable &table, Lists corners, Lifts lifts);

    /// Gives bonds to the cells whose vertices are all above 0 in @p points. Where they are below
    /// 1, a finite element has the rest of the stiffness. Collective.
    void
    select(const BondTable &table, Field points);

    /// `selected`, with the owned points in the balls of all ranks. Collective.
    Field
    selected_with(const BondTable &table, const std::vector<Ball> &own_balls) const;

    CellCorners
    geometry(const BondTable &table, unsigned int cell) const;

    /// N_i of the cells with bonds, less what their share of elements takes, for thickness 1.
    std::vector<Vec>
    bonded_areas(const BondTable &table) const;

    bool
    on_interface(const unsigned int point) const
    {
      return has_bonds[0][point] != 0 && has_elements[0][point] != 0;
    }

    /// Whether a cell has bonds, and a corner on the interface.
    bool
    borders_on_elements(unsigned int cell) const;

    /// The nodes of each cell; see CellCorners.
    Lists corners;
    Lifts lifts;
    /// Of each owned point.
    Lists cells_of;

    /// On the local points. The last two are 0 or 1.
    Field selected, has_bonds, has_elements;

    /// Where the two are blended, a cell has both.
    std::vector<bool> bonded, has_element;
    /// The share of each cell's stiffness that is a finite element's: 1 without bonds, and with
    /// them that of the blend, and next to the interface the little more that shift_areas() asks
    /// for.
    std::vector<double> element_share;
  };
} // namespace perideal::internal
