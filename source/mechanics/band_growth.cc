#include "mechanics/band_growth.h"
#include "base/communication.h"

#include <optional>

namespace perideal::internal
{
  namespace
  {
    /// In horizons. A crack strains the body beyond its linear range for about half as far.
    constexpr double room = 2;

    void
    keep_distinct(std::vector<Vec> &places)
    {
      std::sort(places.begin(), places.end(), [](const Vec &a, const Vec &b) { return a.x < b.x; });
      places.erase(std::unique(places.begin(),
                               places.end(),
                               [](const Vec &a, const Vec &b) { return a.x == b.x; }),
                   places.end());
    }

    std::optional<Vec>
    centroid_in(const Ball &ball, const std::vector<Vec> &places, const BoxTree &tree)
    {
      std::vector<unsigned int> near;
      tree.find(Box().add(ball.center, ball.radius), near);
      Vec    sum;
      double count = 0;
      for (const unsigned int k : near)
        if (ball.holds(places[k]))
          {
            sum = sum + places[k];
            ++count;
          }
      return count > 0 ? std::optional((1 / count) * sum) : std::nullopt;
    }
  } // namespace

  std::vector<Vec>
  thinned(const std::vector<Vec> &own_places, const double step, MPI_Comm communicator)
  {
    // The offset keeps the points of a grid from lying halfway between two nodes.
    std::vector<Vec> nodes = own_places;
    for (Vec &node : nodes)
      for (double &x : node.x)
        x = step * std::floor(x / step + 0.5001);
    keep_distinct(nodes);
    nodes = gather_all(nodes, communicator);
    keep_distinct(nodes);
    return nodes;
  }

  double
  Band::blend() const
  {
    return 2 * spacing;
  }

  SizeSource
  Band::round_notch(const Simplex &part) const
  {
    return {part, horizon + blend(), spacing, true};
  }

  SizeSource
  Band::round_tip(const Vec &tip) const
  {
    return {{{{tip}}, 1}, (room + 0.5) * horizon + blend(), spacing, true};
  }

  std::vector<SizeSource>
  Band::growth(const std::vector<Ball> &threatened,
               const std::vector<Vec>  &strained,
               const std::vector<Vec>  &cracked,
               const double             diameter,
               MPI_Comm                 communicator) const
  {
    std::vector<SizeSource> sources;
    std::vector<Vec>        at_band;
    for (const Ball &ball : threatened)
      if (ball.radius > room * horizon)
        sources.push_back({{{{ball.center}}, 1}, ball.radius + blend(), spacing, true});
      else
        at_band.push_back(ball.center);
    sources = gather_all(sources, communicator);
    for (const Vec &place : thinned(at_band, horizon, communicator))
      sources.push_back({{{{place}}, 1}, room * horizon + blend(), spacing, true});

    const std::vector<Vec> crack = thinned(cracked, horizon / 2, communicator);
    std::vector<Box>       boxes;
    boxes.reserve(crack.size());
    for (const Vec &place : crack)
      boxes.push_back(Box().add(place));
    const BoxTree tree(boxes);
    const double  reach = std::clamp(0.07 * diameter, 3 * horizon, 40 * horizon);
    for (const Vec &place : thinned(strained, horizon, communicator))
      {
        // Ahead of a tip, the near part of the crack is about two horizons further on than the
        // wider part. Beside a crack, they have the same centre.
        const std::optional<Vec> tip = centroid_in({place, 3.5 * horizon}, crack, tree);
        if (!tip)
          continue;
        if (norm(*tip - centroid_in({place, 8 * horizon}, crack, tree).value()) < 0.7 * horizon)
          continue;
        const Vec way =
          *tip - centroid_in({place, std::max(8 * horizon, reach / 2)}, crack, tree).value();
        for (int third = 0; third < 3; ++third)
          sources.push_back(
            {{{{*tip + (third * reach / 3) * unit(way), *tip + reach * unit(way)}}, 2},
             room * horizon + blend() + 0.02 * third * reach,
             spacing,
             true});
      }
    return sources;
  }
} // namespace perideal::internal
