#include "bonds/symmetry_plane.h"
#include "base/communication.h"
#include "bonds/outside.h"

namespace perideal::internal
{
  namespace
  {
    /// Marching segments or triangles, with bisection along their edges.
    struct RimFinder
    {
      Vec
      border_between(Vec in, Vec out) const
      {
        for (int k = 0; k < 30; ++k)
          {
            const Vec middle            = 0.5 * (in + out);
            (intact(middle) ? in : out) = middle;
          }
        return in;
      }

      void
      search(const Simplex &part)
      {
        const auto &x = part.corners;
        const int   n = part.n_corners;
        if (const auto halves = part.halves(step))
          {
            for (const Simplex &half : *halves)
              search(half);
            return;
          }

        std::vector<Vec> inner, outer, ends;
        for (int k = 0; k < n; ++k)
          (intact(x[k]) ? inner : outer).push_back(x[k]);
        for (const Vec &in : inner)
          for (const Vec &out : outer)
            ends.push_back(border_between(in, out));
        if (ends.size() == 1)
          rims.push_back({ends[0], unit(inner[0] - outer[0]), {{0, 0, 1}}});
        else if (ends.size() == 2 && norm(ends[1] - ends[0]) > 0.05 * norm(x[1] - x[0]))
          {
            const Vec along = unit(ends[1] - ends[0]), way = inner[0] - outer[0];
            rims.push_back({0.5 * (ends[0] + ends[1]),
                            unit(way - dot(way, along) * along),
                            along,
                            norm(ends[1] - ends[0])});
          }
      }

      const std::function<bool(const Vec &)> &intact;
      const double                            step;
      std::vector<Rim>                       &rims;
    };
  } // namespace

  template <int dim>
  std::vector<Rim>
  rims_in_plane(const PointCloud<dim>                  &points,
                const SymmetryPlane                    &plane,
                const std::function<bool(const Vec &)> &intact)
  {
    const double     diameter = norm(points.bounding_box().high - points.bounding_box().low);
    std::vector<Rim> found, rims;
    fail_together(points.communicator(), [&] {
      RimFinder finder{intact, diameter / 100, found};
      for (const SurfaceFace &face : points.surface())
        if (face.points[0] >= 0 && plane.holds_all(face))
          for (const Simplex &part : face.simplices())
            finder.search(part);
    });
    found = gather_all(found, points.communicator());
    std::sort(found.begin(), found.end(), [](const Rim &a, const Rim &b) {
      return a.position.x < b.position.x;
    });

    // A test such as x > 0 leaves out the very edge of the body, and that is no crack.
    std::vector<Vec> behind;
    behind.reserve(found.size());
    for (const Rim &rim : found)
      behind.push_back(rim.position + 1e-3 * diameter * (plane.inward - rim.ahead));
    const std::vector<bool> outside = are_outside(behind, points.surface(), points.communicator());
    for (std::size_t k = 0; k < found.size(); ++k)
      if (!outside[k])
        rims.push_back(found[k]);
    return rims;
  }

  template std::vector<Rim>
  rims_in_plane(const PointCloud<2> &,
                const SymmetryPlane &,
                const std::function<bool(const Vec &)> &);
  template std::vector<Rim>
  rims_in_plane(const PointCloud<3> &,
                const SymmetryPlane &,
                const std::function<bool(const Vec &)> &);
} // namespace perideal::internal
