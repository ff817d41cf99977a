#include <perideal/base/errors.h>

#include "base/communication.h"
#include "base/text.h"
#include "bonds/outside.h"
#include "mechanics/tool_surface.h"

#include <map>

namespace perideal::internal
{
  ToolSurface::Gap
  ToolSurface::gap(const Vec &place, const Vec &motion, double &change) const
  {
    if (radius == 0)
      {
        change = dot(direction, motion);
        return {dot(direction, place - center) + change, direction};
      }
    const Vec    from = way_to(place), step = motion - dot(motion, direction) * direction;
    const double distance = norm(from + step);
    change                = dot(2 * from + step, step) / std::max(distance + norm(from), 1e-300);
    return {distance - radius, unit(from + step)};
  }

  ToolSurface::Gap
  ToolSurface::gap(const Vec &place) const
  {
    double change = 0;
    return gap(place, {}, change);
  }

  double
  ToolSurface::gap(Simplex part) const
  {
    double least = HUGE_VAL;
    for (int k = 0; k < part.n_corners; ++k)
      {
        least           = std::min(least, gap(part.corners[k]).width);
        part.corners[k] = way_to(part.corners[k]);
      }
    return radius > 0 ? std::min(least, part.distance({}) - radius) : least;
  }

  double
  ToolSurface::gap(const SurfaceFace &face) const
  {
    double least = HUGE_VAL;
    for (const Simplex &part : face.simplices())
      least = std::min(least, gap(part));
    return least;
  }

  void
  ToolSurface::add_nearest_places(const Simplex    &part,
                                  const double      least,
                                  const double      step,
                                  std::vector<Vec> &places) const
  {
    if (gap(part) > least + step * step / (8 * radius))
      return;
    if (const auto halves = part.halves(step))
      for (const Simplex &half : *halves)
        add_nearest_places(half, least, step, places);
    else
      places.push_back(0.5 * (part.box().low + part.box().high));
  }

  namespace
  {
    double
    longest_edge(const SurfaceFace &face)
    {
      double longest = 0;
      for (int k = 0; k < face.n_corners; ++k)
        longest = std::max(longest, norm(face.corners[(k + 1) % face.n_corners] - face.corners[k]));
      return longest;
    }

    /// With the areas that tractions have.
    std::map<unsigned int, Approach::Grip>
    surface_points(const ToolSurface              &tool,
                   const BondData                 &bonds,
                   const std::vector<SurfaceFace> &surface)
    {
      std::map<unsigned int, Approach::Grip> grips;
      for (std::size_t f = 0; f < surface.size(); ++f)
        for (int k = 0; k < surface[f].n_corners; ++k)
          if (const int i = surface[f].points[k]; i >= 0)
            {
              Approach::Grip &grip = grips[i];
              grip.point           = i;
              grip.gap             = tool.gap(surface[f].corners[k]).width;
              grip.area            = grip.area + bonds.area_of(surface, f, k) * surface[f].normal;
            }
      return grips;
    }

    void
    check_is_outside(const ToolSurface              &tool,
                     const BondData                 &bonds,
                     const std::vector<SurfaceFace> &surface)
    {
      const BondTable &table     = bonds.table;
      double           tolerance = 2e-5 * bonds.diameter;
      // The flat faces of a hole reach into a pin that fills it.
      std::array<double, 4> sums{};
      for (const SurfaceFace &face : surface)
        if (face.points[0] >= 0 && tool.gap(face.corners[0]).width < tolerance)
          add_to(sums,
                 {{face.normal[0], face.normal[1], face.normal[2], 1}},
                 dot(face.normal, tool.gap(face.corners[0]).normal) < -0.9 ? 1 : 0);
      global_sum(sums.data(), sums.size(), table.communicator);
      if (norm(to_vec<3>(sums)) < 0.9 * sums[3])
        tolerance += 0.02 * tool.radius;

      double deepest = 0;
      for (unsigned int i = 0; i < table.n_owned; ++i)
        deepest = std::max(deepest, -tool.gap(table.position(i)).width);
      for (const SurfaceFace &face : surface)
        if (const double depth = -tool.gap(face);
            tool.radius > 0 &&
            depth > tolerance + std::min(std::pow(longest_edge(face), 2) / (6 * tool.radius),
                                         tool.radius / 3))
          deepest = std::max(deepest, depth);
      deepest             = global_max(deepest, table.communicator);
      const bool is_round = tool.radius > 0 && (table.dim == 2 || norm(tool.direction) == 0);
      if (deepest <= tolerance && is_round &&
          !are_outside({tool.center}, surface, table.communicator)[0])
        deepest = tool.radius;
      if (deepest > tolerance)
        throw InputError(
          concat("starts inside the body, by ",
                 rounded(deepest, 3),
                 " or more. ",
                 tool.radius > 0 ?
                   "Move its Center away, so that it is one Radius from the surface." :
                   "Move its Center to the surface, and let its Normal point at the body."));
    }

    /// The tool after it has gone along @p way until it touches a point, if it ever does.
    ToolSurface
    where_it_lands(const ToolSurface                            &start,
                   const Vec                                    &way,
                   const std::map<unsigned int, Approach::Grip> &grips,
                   const BondData                               &bonds)
    {
      // The gap is convex along the way, so Newton's method never passes a point.
      ToolSurface tool = start;
      for (int iteration = 0; iteration < 30 && norm(way) > 0; ++iteration)
        {
          double travel = HUGE_VAL;
          for (const auto &entry : grips)
            if (const auto [width, normal] = tool.gap(bonds.table.position(entry.first));
                dot(normal, way) > 0.1)
              travel = std::min(travel, std::max(width, 0.) / dot(normal, way));
          travel = global_min(travel, bonds.table.communicator);
          if (!std::isfinite(travel))
            return start;
          tool.center = tool.center + travel * way;
          if (travel < 1e-9 * bonds.diameter)
            break;
        }
      return tool;
    }
  } // namespace

  Approach
  find_approach(const ToolSurface              &start,
                const Vec                      &way,
                const BondData                 &bonds,
                const std::vector<SurfaceFace> &surface)
  {
    check_is_outside(start, bonds, surface);
    MPI_Comm          communicator = bonds.table.communicator;
    auto              grips        = surface_points(start, bonds, surface);
    const ToolSurface tool         = where_it_lands(start, unit(way), grips, bonds);

    std::vector<double> gaps;
    double              least = HUGE_VAL;
    for (const SurfaceFace &face : surface)
      least = std::min(least, gaps.emplace_back(tool.gap(face)));
    least = global_min(least, communicator);

    Approach approach;
    for (std::size_t f = 0; f < surface.size(); ++f)
      {
        const SurfaceFace &face = surface[f];
        const Vec          middle =
          (1. / face.n_corners) *
          std::accumulate(face.corners.begin(), face.corners.begin() + face.n_corners, Vec());
        if (gaps[f] < least + 0.02 * tool.radius &&
            dot(face.normal, tool.gap(middle).normal) < -0.995)
          approach.nest.push_back({middle, -1. * face.normal});
        if (gaps[f] > least + 0.03 * longest_edge(face))
          continue;
        std::array<double, 4> widths{};
        for (int k = 0; k < face.n_corners; ++k)
          widths[k] = tool.gap(face.corners[k]).width;
        const auto [nearest, furthest] =
          std::minmax_element(widths.begin(), widths.begin() + face.n_corners);
        const Vec push = tool.radius == 0 ? tool.direction : -1. * face.normal;
        if (dot(face.normal, tool.gap(face.corners[nearest - widths.begin()]).normal) > -1e-3)
          continue;
        for (const Simplex &part : face.simplices())
          if (tool.radius > 0)
            tool.add_nearest_places(part,
                                    gaps[f],
                                    std::min(tool.radius, longest_edge(face)) / 16,
                                    approach.landing);
        if (face.points[0] >= 0 && *furthest < std::max(least, 0.) + 1e-6 * bonds.diameter)
          approach.area += norm(face.area_vector());
        for (int k = 0; k < face.n_corners; ++k)
          if (const int i = face.points[k]; i >= 0 && widths[k] <= *nearest + 1e-9 * bonds.diameter)
            {
              // A tool that meets a face between its corners meets the nearest of them as soon.
              grips[i].gap =
                std::min(grips[i].gap, start.gap(face.corners[k]).width - widths[k] + gaps[f]);
              approach.touches.push_back({static_cast<unsigned int>(i), face.corners[k], push});
            }
      }
    approach.area    = global_sum(approach.area, communicator);
    double narrowest = HUGE_VAL;
    for (const Approach::Touch &touch : approach.touches)
      narrowest = std::min(narrowest, grips[touch.point].gap);
    approach.starts_apart = global_min(narrowest, communicator) > 1e-6 * bonds.diameter;
    for (auto &[point, grip] : grips)
      {
        grip.gap = grip.gap < 1e-12 * bonds.diameter ? 0 : grip.gap;
        approach.grips.push_back(grip);
      }
    return approach;
  }
} // namespace perideal::internal
