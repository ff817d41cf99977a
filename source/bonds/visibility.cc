#include "bonds/visibility.h"

#include <map>

namespace perideal::internal
{
  namespace
  {
    Vec
    normal_of(const Simplex &face)
    {
      const auto &x = face.corners;
      return cross(x[1] - x[0], face.n_corners == 2 ? Vec{{0, 0, 1}} : x[2] - x[0]);
    }

    /// A direction behind all the given outward normals; zero at the tip of a slit, where none is.
    Vec
    behind(const std::vector<Vec> &normals)
    {
      // The point of the normals' convex hull that is nearest the origin has the widest margin.
      Vec nearest = normals[0];
      for (int sweep = 0; sweep < 200; ++sweep)
        {
          const Vec &worst =
            *std::min_element(normals.begin(), normals.end(), [&](const Vec &a, const Vec &b) {
              return dot(a, nearest) < dot(b, nearest);
            });
          const Vec step = worst - nearest;
          if (-dot(step, nearest) <= 1e-3 * dot(nearest, nearest) || norm(nearest) < 1e-7)
            break;
          nearest = nearest + std::min(1., -dot(step, nearest) / dot(step, step)) * step;
        }
      if (norm(nearest) > 1e-7)
        return -1. * unit(nearest);
      return {};
    }
  } // namespace

  std::vector<Simplex>
  SurfaceFace::simplices() const
  {
    if (n_corners < 4)
      return {{corners, n_corners}};
    // Split along the diagonal from the lowest corner, which every rank picks alike.
    const int k = std::min_element(corners.begin(),
                                   corners.end(),
                                   [](const Vec &a, const Vec &b) { return a.x < b.x; }) -
                  corners.begin();
    return {{{{corners[k], corners[(k + 1) % 4], corners[(k + 2) % 4]}}, 3},
            {{{corners[k], corners[(k + 2) % 4], corners[(k + 3) % 4]}}, 3}};
  }

  void
  find_inward_directions(const std::vector<SurfaceFace> &faces, std::vector<Site> &sites)
  {
    std::map<int, std::vector<Vec>> normals;
    for (const SurfaceFace &face : faces)
      for (const Simplex &part : face.simplices())
        {
          const Vec normal = unit(normal_of(part));
          for (int k = 0; k < face.n_corners; ++k)
            for (int c = 0; c < part.n_corners; ++c)
              if (face.points[k] >= 0 && part.corners[c].x == face.corners[k].x)
                normals[face.points[k]].push_back(dot(normal, face.normal) < 0 ? -1. * normal :
                                                                                 normal);
        }
    for (auto &[point, around] : normals)
      {
        // Sorted, so that the result does not depend on the partition.
        std::sort(around.begin(), around.end(), [](const Vec &a, const Vec &b) {
          return a.x < b.x;
        });
        sites[point].inward = behind(around);
        if (norm(sites[point].inward) > 0)
          continue;
        // Where the front of a slit meets another surface, step behind that surface alone.
        std::vector<Vec> unopposed;
        for (const Vec &a : around)
          if (std::none_of(around.begin(), around.end(), [&](const Vec &b) {
                return dot(a, b) < -0.999;
              }))
            unopposed.push_back(a);
        if (!unopposed.empty())
          sites[point].inward = behind(unopposed);
      }
  }

  std::vector<Simplex>
  find_obstacles(const std::vector<SurfaceFace> &faces, const Box &body, const int dim)
  {
    const double         tolerance = 1e-12 * norm(body.high - body.low);
    std::vector<Simplex> obstacles;
    for (const SurfaceFace &face : faces)
      for (const Simplex &part : face.simplices())
        {
          const Box box     = part.box();
          bool      in_wall = false;
          for (int d = 0; d < dim; ++d)
            in_wall = in_wall || box.high[d] <= body.low[d] + tolerance ||
                      box.low[d] >= body.high[d] - tolerance;
          if (!in_wall)
            obstacles.push_back(part);
        }
    return obstacles;
  }

  bool
  is_blocked(const Site &from, const Site &to, const Simplex &obstacle)
  {
    // Both ends of a bond must decide alike, to the last bit.
    if (from.dofs[0] > to.dofs[0])
      return is_blocked(to, from, obstacle);

    constexpr double hair = 1e-5, tolerance = 1e-9;
    const auto      &x        = obstacle.corners;
    const Vec        a        = from.position - x[0] + hair * from.spacing * from.inward;
    const Vec        b        = to.position - x[0] + hair * to.spacing * to.inward;
    const Vec        normal   = normal_of(obstacle);
    const double     height_a = dot(a, normal), height_b = dot(b, normal);
    // An end in the plane, like the tip of a slit, does not cross it.
    if (height_a * height_b >= 0 || std::min(std::abs(height_a), std::abs(height_b)) <
                                      tolerance * norm(normal) * std::min(from.spacing, to.spacing))
      return false;

    const Vec    hit  = a + (height_a / (height_a - height_b)) * (b - a);
    const double area = dot(normal, normal);
    if (obstacle.n_corners == 2)
      return std::abs(dot(hit, x[1] - x[0]) / area - 0.5) <= 0.5 + tolerance;
    const double u = dot(cross(hit, x[2] - x[0]), normal) / area;
    const double v = dot(cross(x[1] - x[0], hit), normal) / area;
    return u >= -tolerance && v >= -tolerance && u + v <= 1 + tolerance;
  }
} // namespace perideal::internal
