#include "mechanics/crack_planes.h"
#include "base/communication.h"

#include <utility>

namespace perideal::internal
{
  namespace
  {
    using Plane = CrackPlanes::Plane;

    /// @p plane, facing as @p normal does.
    Plane
    aligned(const Plane &plane, const Vec &normal)
    {
      return dot(plane.normal, normal) < 0 ? Plane{-1 * plane.normal, -plane.distance} : plane;
    }

    /// The distance at @p way from a point, where the normal has become @p normal.
    double
    distance_at(const Plane &plane, const Vec &way, const Vec &normal)
    {
      return plane.distance + dot(unit(plane.normal + normal), way);
    }

    /// Whether the planes of two points, which are aligned, are one.
    bool
    agree(const Plane &from, const Plane &to, const Vec &way, const double horizon)
    {
      return dot(from.normal, to.normal) > 0.5 &&
             std::abs(distance_at(from, way, to.normal) - to.distance) < horizon / 2;
    }
  } // namespace

  CrackPlanes::Plane
  CrackPlanes::plane_at(const BondTable &table, const unsigned int point)
  {
    const Field &planes = table.crack_planes;
    return {{{planes[1][point], planes[2][point], table.dim == 3 ? planes[3][point] : 0}},
            planes[0][point]};
  }

  void
  CrackPlanes::set(const unsigned int point, const Plane &plane)
  {
    table.crack_planes[0][point] = plane.distance;
    for (int d = 0; d < table.dim; ++d)
      table.crack_planes[1 + d][point] = plane.normal[d];
  }

  std::optional<double>
  CrackPlanes::crossing(const unsigned int i, const unsigned int j) const
  {
    const Plane a = at(i), b = aligned(at(j), a.normal);
    if (a.distance * b.distance >= 0)
      return std::nullopt;
    const Vec xi = table.position(j) - table.position(i);
    if (!agree(a, b, xi, bond_horizon(table.horizons[0][i], table.horizons[0][j])))
      return std::nullopt;
    return std::abs(dot(unit(a.normal + b.normal), unit(xi)));
  }

  CrackPlanes::Plane
  CrackPlanes::continued(const unsigned int point, const Steering &steer) const
  {
    struct Parent
    {
      Plane  plane;
      Vec    way;
      double weight;
    };
    const double        horizon = table.horizons[0][point];
    std::vector<Parent> parents;
    table.for_each_bond(point, [&](const std::size_t entry, const unsigned int j) {
      // The stress beside a plane has less say in its way than that on it.
      if (const Plane plane = at(j);
          plane.exists() && std::abs(plane.distance) < horizon && !table.is_broken(entry))
        {
          const Vec way = table.position(point) - table.position(j);
          parents.push_back(
            {plane, way, (1.1 - std::abs(plane.distance) / horizon) / dot(way, way)});
        }
    });
    if (parents.empty())
      return {};
    const Parent first =
      *std::max_element(parents.begin(), parents.end(), [](const Parent &a, const Parent &b) {
        return a.weight < b.weight;
      });
    const Plane guess{first.plane.normal, distance_at(first.plane, first.way, first.plane.normal)};
    Vec         behind;
    for (Parent &parent : parents)
      {
        parent.plane = aligned(parent.plane, guess.normal);
        parent.weight *= agree(parent.plane, guess, parent.way, horizon) ? 1 : 0;
        behind = behind + parent.weight * parent.plane.normal;
      }
    Plane  result{steer(point, unit(behind))};
    double total = 0;
    for (const Parent &parent : parents)
      {
        result.distance += parent.weight * distance_at(parent.plane, parent.way, result.normal);
        total += parent.weight;
      }
    result.distance /= total;
    return result.exists() ? result : Plane();
  }

  void
  CrackPlanes::extend(const Steering &steer)
  {
    std::vector<unsigned int> open;
    for (unsigned int i = 0; i < table.n_owned; ++i)
      if (table.n_bonds[i] > 0 && !at(i).exists() && norm(steer(i, {{1, 0.5, 0}})) > 0)
        open.push_back(i);
    // Only a point with a new neighbour can come to another answer.
    std::vector<char> is_due(table.n_local, 1);
    for (bool grows = true; grows;)
      {
        table.halo.update(table.crack_planes);
        std::vector<std::pair<unsigned int, Plane>> layer;
        for (const unsigned int i : open)
          if ((std::exchange(is_due[i], 0) || table.slices[i / slice_width].touches_halo) &&
              !at(i).exists())
            if (const Plane plane = continued(i, steer); plane.exists())
              layer.emplace_back(i, plane);
        for (const auto &[i, plane] : layer)
          {
            set(i, plane);
            table.for_each_bond(i, [&](std::size_t, const unsigned int j) { is_due[j] = 1; });
          }
        grows = on_any_rank(!layer.empty(), table.communicator);
      }
  }
} // namespace perideal::internal
