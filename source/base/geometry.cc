#include <perideal/base/geometry.h>

#include "base/dense.h"

#define BOOST_ALLOW_DEPRECATED_HEADERS
#include <boost/geometry/algorithms/comparable_distance.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <boost/iterator/function_output_iterator.hpp>

namespace perideal::internal
{
  namespace
  {
    namespace bg = boost::geometry;
    using Corner = bg::model::point<double, 3, bg::cs::cartesian>;
    using Entry  = std::pair<bg::model::box<Corner>, unsigned int>;

    bg::model::box<Corner>
    convert(const Box &box)
    {
      return {{box.low[0], box.low[1], box.low[2]}, {box.high[0], box.high[1], box.high[2]}};
    }
  } // namespace

  struct BoxTree::Tree : bg::index::rtree<Entry, bg::index::linear<16>>
  {
    using rtree::rtree;
  };

  BoxTree::BoxTree(const std::vector<Box> &boxes)
  {
    std::vector<Entry> entries(boxes.size());
    for (unsigned int i = 0; i < boxes.size(); ++i)
      entries[i] = {convert(boxes[i]), i};
    tree = std::make_shared<Tree>(entries.begin(), entries.end());
  }

  void
  BoxTree::find(const Box &box, std::vector<unsigned int> &found) const
  {
    found.clear();
    tree->query(bg::index::intersects(convert(box)),
                boost::make_function_output_iterator(
                  [&](const Entry &entry) { found.push_back(entry.second); }));
  }

  bool
  BoxTree::any_of(const Box &box, const std::function<bool(unsigned int)> &test) const
  {
    return std::any_of(tree->qbegin(bg::index::intersects(convert(box))),
                       tree->qend(),
                       [&](const Entry &entry) { return test(entry.second); });
  }

  std::uint64_t
  curve_index(const Vec &point, const Box &box)
  {
    constexpr int bits  = 21;
    const double  size  = (box.high - box.low)[box.longest_axis()];
    std::uint64_t index = 0;
    for (int d = 0; d < 3 && size > 0; ++d)
      {
        const auto cell =
          static_cast<std::uint64_t>((point[d] - box.low[d]) / size * ((1 << bits) - 1));
        for (int b = 0; b < bits; ++b)
          index |= (cell >> b & 1) << (3 * b + d);
      }
    return index;
  }

  Box
  Simplex::box() const
  {
    Box result;
    for (int k = 0; k < n_corners; ++k)
      result.add(corners[k]);
    return result;
  }

  std::optional<std::array<Simplex, 2>>
  Simplex::halves(double length) const
  {
    std::optional<std::array<Simplex, 2>> result;
    for (int a = 0; a < n_corners; ++a)
      for (int b = 0; b < a; ++b)
        if (const double edge = norm(corners[a] - corners[b]); edge > length)
          {
            length                  = edge;
            result                  = {{*this, *this}};
            (*result)[0].corners[a] = (*result)[1].corners[b] = 0.5 * (corners[a] + corners[b]);
          }
    return result;
  }

  Vec
  Simplex::way_to(const Vec &point) const
  {
    if (n_corners == 1)
      return point - corners[0];
    // Project onto the simplex's span. If that falls outside, the nearest point is on a face.
    const int             n = n_corners - 1;
    Square<3>             gram{};
    std::array<double, 3> weights{};
    for (int a = 0; a < n; ++a)
      {
        weights[a] = dot(corners[a + 1] - corners[0], point - corners[0]);
        for (int b = 0; b < n; ++b)
          gram[a * n + b] = dot(corners[a + 1] - corners[0], corners[b + 1] - corners[0]);
      }
    factorize(gram.data(), n);
    solve_factorized(gram.data(), n, weights.data());

    if (*std::min_element(weights.begin(), weights.end()) >= 0 &&
        weights[0] + weights[1] + weights[2] <= 1)
      {
        Vec gap = point - corners[0];
        for (int a = 0; a < n; ++a)
          gap = gap - weights[a] * (corners[a + 1] - corners[0]);
        return gap;
      }
    Vec shortest = point - corners[0];
    for (int left_out = 0; left_out <= n; ++left_out)
      {
        Simplex face{corners, n};
        face.corners[left_out] = corners[n];
        if (const Vec way = face.way_to(point); dot(way, way) < dot(shortest, shortest))
          shortest = way;
      }
    return shortest;
  }
} // namespace perideal::internal
