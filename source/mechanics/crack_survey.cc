#include "mechanics/crack_survey.h"
#include "base/communication.h"
#include "base/dense.h"
#include "bonds/outside.h"
#include "mechanics/band_growth.h"

#include <map>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    BoxTree
    tree_of_places(const std::vector<Vec> &places)
    {
      std::vector<Box> boxes;
      boxes.reserve(places.size());
      for (const Vec &place : places)
        boxes.push_back(Box().add(place));
      return BoxTree(boxes);
    }

    /// Places that can be searched.
    struct Places
    {
      explicit Places(std::vector<Vec> places)
        : all(std::move(places))
        , tree(tree_of_places(all))
      {
      }

      std::vector<Vec>
      within(const Ball &ball) const
      {
        std::vector<unsigned int> near;
        tree.find(Box().add(ball.center, ball.radius), near);
        std::sort(near.begin(), near.end());
        std::vector<Vec> found;
        for (const unsigned int k : near)
          if (ball.holds(all[k]))
            found.push_back(all[k]);
        return found;
      }

      const std::vector<Vec> all;
      const BoxTree          tree;
    };

    Vec
    mean_of(const std::vector<Vec> &places)
    {
      return (1. / places.size()) * std::accumulate(places.begin(), places.end(), Vec());
    }

    /// The direction in which some places spread most, or with @p least, least.
    Vec
    principal_axis(const std::vector<Vec> &places, const bool least)
    {
      const Vec mean = mean_of(places);
      Square<3> spread{};
      for (const Vec &place : places)
        for (int k = 0; k < 9; ++k)
          spread[k] += (place - mean)[k / 3] * (place - mean)[k % 3];
      const double trace = spread[0] + spread[4] + spread[8];
      Vec          axis{{0.31, 0.83, 0.47}};
      for (int iteration = 0; iteration < 100; ++iteration)
        {
          const Vec image{{dot(to_vec<3>(&spread[0]), axis),
                           dot(to_vec<3>(&spread[3]), axis),
                           dot(to_vec<3>(&spread[6]), axis)}};
          axis = unit(least ? trace * axis - image : image);
        }
      return axis;
    }

    /// The cracks as one sample in each box of a grid, which is their mean there. The trails behind
    /// the first fronts give a crack that has only just left one its direction.
    class SampledCracks
    {
    public:
      SampledCracks(const std::vector<CrackSample> &own,
                    const std::vector<CrackFront>  &fronts,
                    MPI_Comm                        communicator)
      {
        for (const CrackSample &sample : own)
          step = std::min(step, sample.horizon / 2);
        if (!std::isfinite(step = global_min(step, communicator)))
          return;
        for (const CrackSample &sample : own)
          add({sample.position, sample.horizon, 1});
        std::vector<Sum> sums;
        for (const auto &entry : std::exchange(boxes, {}))
          sums.push_back(entry.second);
        for (const Sum &sum : gather_all(sums, communicator))
          add(sum);
        for (const auto &[key, sum] : boxes)
          grown.push_back({(1 / sum.count) * sum.position, sum.horizon / sum.count});

        for (const CrackFront &front : fronts)
          for (int back = 1; back <= 16 && back * step / 2 < 2 * front.length; ++back)
            for (int n = 1 + static_cast<int>(2 * front.width / step), k = 0; k < n; ++k)
              add({front.position - back * step / 2 * front.ahead +
                     ((k + 0.5) / n - 0.5) * front.width * front.along,
                   0,
                   1});
        for (const auto &[key, sum] : boxes)
          with_trails.push_back((1 / sum.count) * sum.position);
      }

      double                   step = HUGE_VAL;
      std::vector<CrackSample> grown;
      std::vector<Vec>         with_trails;

    private:
      struct Sum
      {
        Vec    position;
        double horizon, count;
      };

      void
      add(const Sum &more)
      {
        std::array<long, 3> key{};
        for (int d = 0; d < 3; ++d)
          key[d] = std::lround(more.position[d] / (more.count * step) + 0.1234);
        Sum &sum = boxes[key];
        sum = {sum.position + more.position, sum.horizon + more.horizon, sum.count + more.count};
      }

      std::map<std::array<long, 3>, Sum> boxes;
    };

    /// The samples that have the crack on one side only, and none ahead.
    std::vector<Station>
    rim_of(const SampledCracks &cracks, const int dim)
    {
      const Places         all(cracks.with_trails);
      std::vector<Station> rim;
      for (const auto &[position, horizon] : cracks.grown)
        {
          const std::vector<Vec> near   = all.within({position, 3 * horizon});
          const Vec              normal = dim == 3 ? principal_axis(near, true) : Vec();
          Vec                    way    = position - mean_of(near);
          way                           = way - dot(way, normal) * normal;
          const auto is_ahead           = [&, &x = position, eps = horizon](const Vec &other) {
            const double ahead = dot(other - x, unit(way));
            return ahead > 0.3 * eps && norm(other - x - ahead * unit(way)) < eps;
          };
          if (norm(way) < 0.7 * horizon || std::any_of(near.begin(), near.end(), is_ahead))
            continue;
          // The last sample alone would scatter sideways.
          const Vec last = mean_of(all.within({position, 1.5 * horizon}));
          if (dim == 2)
            way = last - mean_of(all.within({position, 5 * horizon}));
          Station &station = rim.emplace_back();
          station.ahead    = unit(way);
          station.position = last + dot(position - last, station.ahead) * station.ahead;
          station.along    = dim == 2 ? Vec{{0, 0, 1}} : unit(cross(station.ahead, normal));
          station.horizon  = horizon;
          station.spacing  = horizon / 3;
        }
      return rim;
    }

    /// Near a wall the crack lies to one side, so its own rim tells the direction better.
    void
    turn_along_rim(Station &station, const Places &rim)
    {
      const std::vector<Vec> near = rim.within({station.position, 3 * station.horizon});
      if (near.size() < 3)
        return;
      const Vec along = principal_axis(near, false);
      if (std::abs(dot(along, station.along)) < 0.7)
        return;
      station.along = along;
      station.ahead = unit(station.ahead - dot(station.ahead, along) * along);
    }

    /// Puts a station that is on a plane of symmetry exactly into it.
    void
    snap_to(const SymmetryPlane &plane, Station &station)
    {
      const double height = plane.height_of(station.position);
      if (std::abs(height) > 0.1 * station.horizon ||
          std::abs(dot(cross(station.along, station.ahead), plane.inward)) < 0.9)
        return;
      station.position = station.position - height * plane.inward;
      station.ahead    = unit(station.ahead - dot(station.ahead, plane.inward) * plane.inward);
      station.along    = std::copysign(1., dot(station.along, cross(station.ahead, plane.inward))) *
                      cross(station.ahead, plane.inward);
    }

    /// As far as softened places follow one another ahead of a station.
    double
    zone_of(const Station &station, const Places &softened)
    {
      double zone = 0;
      for (Vec end = station.position;;)
        {
          const double before = zone;
          for (const Vec &place : softened.within({end, 1.5 * station.horizon}))
            if (const Vec way = place - station.position;
                dot(way, station.ahead) > zone &&
                std::abs(dot(way, station.along)) < 1.5 * station.horizon)
              {
                zone = dot(way, station.ahead);
                end  = place;
              }
          if (zone == before)
            return zone;
        }
    }
  } // namespace

  std::vector<std::size_t>
  choose_stations(const std::vector<CrackFront> &fronts, const double least_distance, const int dim)
  {
    // The one in the middle comes first, so that a thin plate has its station there.
    Vec middle;
    for (const CrackFront &front : fronts)
      middle = middle + (1. / fronts.size()) * front.position;
    std::vector<std::size_t> order(fronts.size()), chosen;
    std::iota(order.begin(), order.end(), 0);
    if (dim == 2 || fronts.empty())
      return order;
    std::rotate(order.begin(),
                std::min_element(order.begin(),
                                 order.end(),
                                 [&](const std::size_t a, const std::size_t b) {
                                   return norm(fronts[a].position - middle) <
                                          (1 - 1e-6) * norm(fronts[b].position - middle);
                                 }),
                order.end());
    for (const std::size_t k : order)
      if (std::none_of(chosen.begin(), chosen.end(), [&](const std::size_t other) {
            return norm(fronts[other].position - fronts[k].position) < least_distance &&
                   dot(fronts[other].ahead, fronts[k].ahead) > 0;
          }))
        chosen.push_back(k);
    std::sort(chosen.begin(), chosen.end());
    return chosen;
  }

  template <int dim>
  std::vector<Station>
  survey_cracks(const PointCloud<dim>            &points,
                const std::vector<SymmetryPlane> &planes,
                const std::vector<CrackFront>    &fronts,
                const std::vector<Station>       &first,
                const std::vector<CrackSample>   &broken,
                const std::vector<Vec>           &softened)
  {
    MPI_Comm            communicator = points.communicator();
    const SampledCracks cracks(broken, fronts, communicator);
    std::vector<Vec>    places;
    for (const CrackSample &sample : cracks.grown)
      places.push_back(sample.position);
    const Places         grown(std::exchange(places, {}));
    std::vector<Station> stations;
    for (const Station &station : first)
      if (grown.within({station.position, station.horizon}).empty())
        stations.push_back(station);

    // A crack that has come to the surface has no tip there.
    const std::vector<Station> candidates = rim_of(cracks, dim);
    for (const Station &station : candidates)
      places.push_back(station.position + 1.5 * station.horizon * station.ahead);
    for (Vec &place : places)
      for (const SymmetryPlane &plane : planes)
        if (const double height = plane.height_of(place); std::abs(height) < cracks.step / 2)
          place = place + (cracks.step / 2 - height) * plane.inward;
    const std::vector<bool> outside =
      are_outside(std::exchange(places, {}), points.surface(), communicator);
    std::vector<Station> rim;
    for (std::size_t k = 0; k < candidates.size(); ++k)
      if (!outside[k])
        places.push_back(rim.emplace_back(candidates[k]).position);
    const Places on_rim(std::move(places));
    for (Station &station : rim)
      if (std::none_of(stations.begin(), stations.end(), [&](const Station &other) {
            return norm(other.position - station.position) < 2 * station.horizon &&
                   dot(other.ahead, station.ahead) > -0.5;
          }))
        {
          if (dim == 3)
            turn_along_rim(station, on_rim);
          for (const SymmetryPlane &plane : planes)
            snap_to(plane, station);
          station.half_width = 2 * station.horizon;
          stations.push_back(station);
        }
    if (stations.empty())
      return stations;

    double horizon = HUGE_VAL;
    for (const Station &station : stations)
      horizon = std::min(horizon, station.horizon);
    const Places            soft(thinned(softened, horizon / 2, communicator));
    std::vector<CrackFront> measured(stations.begin(), stations.end());
    measure_fronts(points, planes, measured);
    for (std::size_t k = 0; k < stations.size(); ++k)
      {
        static_cast<CrackFront &>(stations[k]) = measured[k];
        stations[k].zone                       = zone_of(stations[k], soft);
      }
    return stations;
  }

  template std::vector<Station>
  survey_cracks(const PointCloud<2> &,
                const std::vector<SymmetryPlane> &,
                const std::vector<CrackFront> &,
                const std::vector<Station> &,
                const std::vector<CrackSample> &,
                const std::vector<Vec> &);
  template std::vector<Station>
  survey_cracks(const PointCloud<3> &,
                const std::vector<SymmetryPlane> &,
                const std::vector<CrackFront> &,
                const std::vector<Station> &,
                const std::vector<CrackSample> &,
                const std::vector<Vec> &);
} // namespace perideal::internal
