#pragma once

#include <perideal/bonds/point_cloud.h>

#include "bonds/bond_table.h"
#include "bonds/coupling.h"

namespace perideal::internal
{
  /// For each face of the surface, the area that each corner gains. The gains of a face add up to
  /// zero.
  using AreaShifts = std::vector<std::array<double, 4>>;

  /**
   * Finite elements give each corner of a face an equal share of its area. Bonds cannot always
   * push like that, for two reasons:
   *
   * - Where faces meet at a right angle, positive weights exist only if the point has about the
   * same area on each side.
   * - The forces of any bonds whatever do no work on products of three rigid motions. Equal shares
   *   integrate those cubics exactly only on a uniform mesh.
   *
   * Moving a little area between the corners of each face mends both. Tractions are spread in the
   * same way, so a uniform stress stays exact, and so does the force on every face.
   *
   * Finite elements take no such shifts. So with a @p coupling only faces of cells with bonds
   * have them, and at the interface such cells hand a little of their stiffness to elements
   * instead: this sets Coupling::element_share. @p areas are those of the bonds. Collective.
   */
  AreaShifts
  shift_areas(const BondTable                &table,
              const std::vector<SurfaceFace> &faces,
              const std::vector<Vec>         &areas,
              double                          thickness,
              const Box                      &body,
              Coupling                       *coupling);
} // namespace perideal::internal
