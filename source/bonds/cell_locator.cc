#include "bonds/cell_locator.h"

namespace perideal::internal
{
  CellLocator::CellLocator(const BondData &bonds, const std::vector<SurfaceFace> &surface)
    : table(bonds.table)
    , coupling(bonds.coupling.value())
    , is_on_surface(coupling.corners.size())
  {
    for (const SurfaceFace &face : surface)
      is_on_surface[face.cell] = true;
    std::vector<Box> boxes(coupling.corners.size());
    for (unsigned int cell = 0; cell < boxes.size(); ++cell)
      boxes[cell] = box_of(cell);
    tree = BoxTree(boxes);
  }

  Box
  CellLocator::box_of(const unsigned int cell) const
  {
    Box box;
    for (const unsigned int i : coupling.corners[cell])
      box.add(table.position(i));
    return box.widened((is_on_surface[cell] ? 0.25 : 0.01) * norm(box.high - box.low));
  }

  std::optional<CellLocator::Location>
  CellLocator::locate(const Vec &place) const
  {
    std::vector<unsigned int> near;
    std::optional<Location>   best;
    tree.find(Box().add(place), near);
    for (const unsigned int cell : near)
      {
        const auto   values = shape_values_at(table.dim, coupling.geometry(table, cell), place);
        const double misfit = -*std::min_element(values.begin(), values.end());
        if (misfit < (best ? best->misfit : HUGE_VAL))
          best = {cell, misfit};
        if (misfit < 1e-10)
          break;
      }
    return best;
  }
} // namespace perideal::internal
