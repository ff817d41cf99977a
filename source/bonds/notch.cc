#include <perideal/base/errors.h>
#include <perideal/bonds/notch.h>

#include <optional>

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// Where a bond passes a plane, if it does. An end in the plane is on the normal's side.
    std::optional<Vec>
    passage(const Vec   &a,
            const Vec   &b,
            const Vec   &origin,
            const Vec   &normal,
            const double tolerance)
    {
      const double height_a = dot(a - origin, normal), height_b = dot(b - origin, normal);
      if ((height_a >= -tolerance) == (height_b >= -tolerance))
        return std::nullopt;
      return a + std::clamp(height_a / (height_a - height_b), 0., 1.) * (b - a);
    }

    Vec
    left_of(const Vec &start, const Vec &end)
    {
      return unit(cross({{0, 0, 1}}, end - start));
    }

    double
    distance(const Vec &point, const Vec &start, const Vec &end)
    {
      return Simplex{{{start, end}}, 2}.distance(point);
    }
  } // namespace

  template <int dim>
  Notch<dim>::Notch(const std::vector<dealii::Point<dim>> &points)
  {
    for (const auto &point : points)
      if (const Vec corner = to_vec<dim>(point); corners.empty() || corner.x != corners.back().x)
        {
          corners.push_back(corner);
          box.add(corner);
        }
    if (corners.size() < dim)
      throw InputError(dim == 2 ?
                         "A notch in 2D is a polyline: give at least two different points." :
                         "A notch in 3D is a polygon: give at least three different points.");

    if constexpr (dim == 3)
      {
        for (std::size_t k = 2; k < corners.size(); ++k)
          normal = normal + cross(corners[k - 1] - corners[0], corners[k] - corners[0]);
        const double size = norm(box.high - box.low);
        if (norm(normal) <= 1e-12 * size * size)
          throw InputError("The notch has no area. Give its corners in order round its edge.");
        normal = unit(normal);
        for (const Vec &corner : corners)
          if (std::abs(dot(corner - corners[0], normal)) > 1e-4 * size)
            throw InputError(
              "The corners of the notch are not in one plane. Split it into flat notches.");
      }
  }

  template <int dim>
  bool
  Notch<dim>::separates(const dealii::Point<dim> &a, const dealii::Point<dim> &b) const
  {
    // In a fixed order, so that both ends of a bond decide alike.
    Vec from = to_vec<dim>(a), to = to_vec<dim>(b);
    if (to.x < from.x)
      std::swap(from, to);
    const double tolerance = 1e-8 * norm(to - from);
    if (!box.widened(tolerance).meets(Box().add(from).add(to)))
      return false;
    return dim == 2 ? crosses_polyline(from, to, tolerance) : crosses_polygon(from, to, tolerance);
  }

  template <int dim>
  bool
  Notch<dim>::crosses_polyline(const Vec &a, const Vec &b, const double tolerance) const
  {
    // From a point on a right turn, only the inside of the turn is across the notch.
    const auto leaves_turn_outside = [&](const std::size_t k) {
      if (k == 0 || k + 1 >= corners.size())
        return false;
      const Vec before = left_of(corners[k - 1], corners[k]),
                after  = left_of(corners[k], corners[k + 1]);
      if (dot(corners[k + 1] - corners[k], before) >= 0 ||
          std::min(norm(a - corners[k]), norm(b - corners[k])) > tolerance)
        return false;
      const Vec away = a + b - 2. * corners[k];
      return std::max(dot(away, before), dot(away, after)) >= -tolerance;
    };

    for (std::size_t k = 0; k + 1 < corners.size(); ++k)
      if (const auto hit =
            passage(a, b, corners[k], left_of(corners[k], corners[k + 1]), tolerance))
        if (distance(*hit, corners[k], corners[k + 1]) <= 2 * tolerance &&
            !leaves_turn_outside(k) && !leaves_turn_outside(k + 1))
          return true;
    return false;
  }

  template <int dim>
  bool
  Notch<dim>::crosses_polygon(const Vec &a, const Vec &b, const double tolerance) const
  {
    const auto hit = passage(a, b, corners[0], normal, tolerance);
    if (!hit)
      return false;
    double winding = 0;
    for (std::size_t k = 0; k < corners.size(); ++k)
      {
        Vec start = corners[k] - *hit, end = corners[(k + 1) % corners.size()] - *hit;
        start = start - dot(start, normal) * normal;
        end   = end - dot(end, normal) * normal;
        if (distance({}, start, end) <= 2 * tolerance)
          return true;
        winding += std::atan2(dot(cross(start, end), normal), dot(start, end));
      }
    return std::abs(winding) > M_PI;
  }

  template <int dim>
  bool
  Notch<dim>::is_near(const dealii::Point<dim> &point, const double distance) const
  {
    const Vec x = to_vec<dim>(point);
    if (!box.meets(Box().add(x, distance)))
      return false;
    for (std::size_t k = dim - 1; k < corners.size(); ++k)
      if (Simplex{{{corners[k], corners[k - 1], corners[0]}}, dim}.distance(x) <= distance)
        return true;
    return false;
  }

  template class Notch<2>;
  template class Notch<3>;
} // namespace perideal
