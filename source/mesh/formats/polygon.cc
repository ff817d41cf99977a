#include "mesh/formats/polygon.h"
#include "mesh/formats/cell_geometry.h"

#include <algorithm>
#include <cmath>

namespace perideal::internal
{
  namespace
  {
    /// Twice the area of a triangle, along its normal.
    Position
    area_vector(const Position &a, const Position &b, const Position &c)
    {
      return cross({{b[0] - a[0], b[1] - a[1], b[2] - a[2]}},
                   {{c[0] - a[0], c[1] - a[1], c[2] - a[2]}});
    }

    /// A polygon from which corners are cut off, one after the other.
    class Outline
    {
    public:
      Outline(std::vector<unsigned int> its_corners, const std::vector<Position> &vertices)
        : corners(std::move(its_corners))
        , x(vertices)
      {
        for (std::size_t i = 2; i < corners.size(); ++i)
          {
            const Position part = area_vector(x[corners[0]], x[corners[i - 1]], x[corners[i]]);
            for (int c = 0; c < 3; ++c)
              normal[c] += part[c];
          }
      }

      /// A straight angle counts as convex, since quadrilaterals may have one.
      bool
      is_convex() const
      {
        for (std::size_t i = 0; i < corners.size(); ++i)
          if (quality(triangle_at(i)) < -slack)
            return false;
        return true;
      }

      /// Cuts off the best-shaped triangle that holds no other corner.
      std::optional<Element>
      cut()
      {
        std::vector<std::pair<double, std::size_t>> candidates;
        for (std::size_t i = 0; i < corners.size(); ++i)
          if (const double q = quality(triangle_at(i)); q > 0)
            candidates.emplace_back(-q, i);
        std::sort(candidates.begin(), candidates.end());
        for (const auto &candidate : candidates)
          if (const Element triangle = triangle_at(candidate.second); !holds_a_corner(triangle))
            {
              corners.erase(corners.begin() + candidate.second);
              return triangle;
            }
        return std::nullopt;
      }

    private:
      /// Relative, and wide enough for coordinates in single precision.
      static constexpr double slack = 1e-5;

      Element
      triangle_at(const std::size_t i) const
      {
        const std::size_t n = corners.size();
        return {Shape::triangle, {{corners[(i + n - 1) % n], corners[i], corners[(i + 1) % n]}}};
      }

      /// Twice the area, which is positive if the triangle turns the way that the polygon does.
      double
      area(const unsigned int a, const unsigned int b, const unsigned int c) const
      {
        const Position v = area_vector(x[a], x[b], x[c]);
        return (v[0] * normal[0] + v[1] * normal[1] + v[2] * normal[2]) / distance(normal, {});
      }

      double
      quality(const Element &triangle) const
      {
        const auto &v         = triangle.vertices;
        double      perimeter = 0;
        for (int i = 0; i < 3; ++i)
          perimeter += distance(x[v[i]], x[v[(i + 1) % 3]]);
        return area(v[0], v[1], v[2]) / (perimeter * perimeter);
      }

      bool
      holds_a_corner(const Element &triangle) const
      {
        const unsigned int a = triangle.vertices[0], b = triangle.vertices[1],
                           c = triangle.vertices[2];
        const double least   = -slack * area(a, b, c);
        return std::any_of(corners.begin(), corners.end(), [&](const unsigned int p) {
          return p != a && p != b && p != c && area(a, b, p) >= least && area(b, c, p) >= least &&
                 area(c, a, p) >= least;
        });
      }

      std::vector<unsigned int>    corners;
      const std::vector<Position> &x;
      Position                     normal{};
    };
  } // namespace

  std::vector<Element>
  cells_of_polygon(std::vector<unsigned int> corners, const std::vector<Position> &vertices)
  {
    // Some writers close a polygon with its first corner.
    corners.erase(std::unique(corners.begin(), corners.end()), corners.end());
    if (corners.size() > 1 && corners.front() == corners.back())
      corners.pop_back();

    Outline outline(corners, vertices);
    if (corners.size() == 3)
      return {{Shape::triangle, {{corners[0], corners[1], corners[2]}}}};
    if (corners.size() == 4 && outline.is_convex())
      return {{Shape::quadrilateral, {{corners[0], corners[1], corners[2], corners[3]}}}};
    std::vector<Element> triangles;
    while (triangles.size() + 2 < corners.size())
      if (const auto triangle = outline.cut())
        triangles.push_back(*triangle);
      else
        return {};
    return triangles;
  }
} // namespace perideal::internal
