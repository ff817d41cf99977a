#include "bonds/coupling.h"
#include "base/communication.h"

#include <numeric>

namespace perideal::internal
{
  Coupling::Coupling(const BondTable &table, Lists cell_corners, Lifts cell_lifts)
    : corners(std::move(cell_corners))
    , lifts(std::move(cell_lifts))
  {
    cells_of.starts.assign(table.n_owned + 1, 0);
    for (const unsigned int i : corners.items)
      if (i < table.n_owned)
        ++cells_of.starts[i + 1];
    std::partial_sum(cells_of.starts.begin(), cells_of.starts.end(), cells_of.starts.begin());
    cells_of.items.resize(cells_of.starts.back());
    std::vector<unsigned int> next = cells_of.starts;
    for (unsigned int cell = 0; cell < corners.size(); ++cell)
      for (const unsigned int i : corners[cell])
        if (i < table.n_owned)
          cells_of.items[next[i]++] = cell;
  }

  void
  Coupling::select(const BondTable &table, Field points)
  {
    selected = std::move(points);
    table.halo.update(selected);
    has_bonds = has_elements = table.make_field(1);
    bonded.resize(corners.size());
    has_element.resize(corners.size());
    element_share.resize(corners.size());
    for (unsigned int cell = 0; cell < corners.size(); ++cell)
      {
        const unsigned int n     = std::min(corners[cell].size(), 1U << table.dim);
        double             least = 1, sum = 0;
        for (unsigned int v = 0; v < n; ++v)
          {
            least = std::min(least, selected[0][corners[cell][v]]);
            sum += selected[0][corners[cell][v]];
          }
        bonded[cell]        = least > 0;
        has_element[cell]   = least < 1;
        element_share[cell] = bonded[cell] ? 1 - sum / n : 1;
        for (const unsigned int i : corners[cell])
          {
            has_bonds[0][i]    = bonded[cell] ? 1 : has_bonds[0][i];
            has_elements[0][i] = has_element[cell] ? 1 : has_elements[0][i];
          }
      }
    table.halo.update(has_bonds);
    table.halo.update(has_elements);
  }

  Field
  Coupling::selected_with(const BondTable &table, const std::vector<Ball> &own_balls) const
  {
    const std::vector<Ball> balls = gather_all(own_balls, table.communicator);
    std::vector<Box>        boxes;
    Box                     all;
    for (const Ball &ball : balls)
      {
        boxes.push_back(Box().add(ball.center, ball.radius));
        all.add(ball.center, ball.radius);
      }
    const BoxTree             tree(boxes);
    Field                     wider = selected;
    std::vector<unsigned int> near;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (const Box place = Box().add(table.position(i)); wider[0][i] == 0 && all.meets(place))
        {
          tree.find(place, near);
          if (std::any_of(near.begin(), near.end(), [&](const unsigned int k) {
                return balls[k].holds(place.low);
              }))
            wider[0][i] = 1;
        }
    return wider;
  }

  CellCorners
  Coupling::geometry(const BondTable &table, const unsigned int cell) const
  {
    CellCorners result;
    for (const unsigned int i : corners[cell])
      result.x[result.n_nodes++] = table.position(i);
    result.n = std::min(result.n_nodes, 1U << table.dim);
    if (result.n_nodes > result.n)
      result.lifts = lifts.at(cell).data();
    return result;
  }

  std::vector<Vec>
  Coupling::bonded_areas(const BondTable &table) const
  {
    std::vector<Vec> areas(table.n_owned);
    for (unsigned int cell = 0; cell < corners.size(); ++cell)
      if (bonded[cell])
        {
          const CellIntegrals integrals =
            integrate_shape_functions(table.dim, geometry(table, cell));
          for (unsigned int v = 0; v < corners[cell].size(); ++v)
            if (const unsigned int i = corners[cell][v]; i < table.n_owned)
              areas[i] = areas[i] + (1 - element_share[cell]) * integrals.gradients[v];
        }
    return areas;
  }

  bool
  Coupling::borders_on_elements(const unsigned int cell) const
  {
    return bonded[cell] &&
           std::any_of(corners[cell].begin(), corners[cell].end(), [&](const unsigned int i) {
             return has_elements[0][i] != 0;
           });
  }
} // namespace perideal::internal
