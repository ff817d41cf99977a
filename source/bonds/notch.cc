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

    /// A segment of a polyline, or a triangle of the fan that covers a polygon.
    Simplex
    part_of(const std::vector<Vec> &corners, const std::size_t k, const int dim)
    {
      return {{{corners[k + dim - 1], corners[k + dim - 2], corners[0]}}, dim};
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
    return crossing(a, b).has_value();
  }

  template <int dim>
  std::optional<Vec>
  Notch<dim>::crossing(const dealii::Point<dim> &a, const dealii::Point<dim> &b) const
  {
    // In a fixed order, so that both ends of a bond decide alike.
    Vec from = to_vec<dim>(a), to = to_vec<dim>(b);
    if (to.x < from.x)
      std::swap(from, to);
    const double tolerance = 1e-8 * norm(to - from);
    if (!box.widened(tolerance).meets(Box().add(from).add(to)))
      return std::nullopt;
    return dim == 2 ? crosses_polyline(from, to, tolerance) : crosses_polygon(from, to, tolerance);
  }

  template <int dim>
  Vec
  Notch<dim>::normal_at(const Vec &place) const
  {
    if (dim == 3)
      return normal;
    std::size_t nearest = 0;
    for (std::size_t k = 1; k + 1 < corners.size(); ++k)
      if (distance(place, corners[k], corners[k + 1]) <
          distance(place, corners[nearest], corners[nearest + 1]))
        nearest = k;
    return left_of(corners[nearest], corners[nearest + 1]);
  }

  template <int dim>
  std::optional<Vec>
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
          return hit;
    return std::nullopt;
  }

  template <int dim>
  std::optional<Vec>
  Notch<dim>::crosses_polygon(const Vec &a, const Vec &b, const double tolerance) const
  {
    const auto hit = passage(a, b, corners[0], normal, tolerance);
    if (!hit)
      return std::nullopt;
    double winding = 0;
    for (std::size_t k = 0; k < corners.size(); ++k)
      {
        Vec start = corners[k] - *hit, end = corners[(k + 1) % corners.size()] - *hit;
        start = start - dot(start, normal) * normal;
        end   = end - dot(end, normal) * normal;
        if (distance({}, start, end) <= 2 * tolerance)
          return hit;
        winding += std::atan2(dot(cross(start, end), normal), dot(start, end));
      }
    return std::abs(winding) > M_PI ? hit : std::nullopt;
  }

  template <int dim>
  bool
  Notch<dim>::is_near(const dealii::Point<dim> &point, const double distance) const
  {
    const Vec x = to_vec<dim>(point);
    if (!box.meets(Box().add(x, distance)))
      return false;
    for (std::size_t k = 0; k + dim <= corners.size(); ++k)
      if (part_of(corners, k, dim).distance(x) <= distance)
        return true;
    return false;
  }

  template <int dim>
  std::vector<Simplex>
  Notch<dim>::simplices() const
  {
    std::vector<Simplex> parts;
    for (std::size_t k = 0; k + dim <= corners.size(); ++k)
      parts.push_back(part_of(corners, k, dim));
    return parts;
  }

  template <int dim>
  std::vector<Rim>
  Notch<dim>::rim(const double step) const
  {
    const std::size_t n = corners.size();
    if (dim == 2)
      return {{corners[0], unit(corners[0] - corners[1]), {{0, 0, 1}}},
              {corners[n - 1], unit(corners[n - 1] - corners[n - 2]), {{0, 0, 1}}}};
    std::vector<Rim> places;
    for (std::size_t k = 0; k < n; ++k)
      {
        const Vec edge    = corners[(k + 1) % n] - corners[k];
        const int n_parts = static_cast<int>(std::min(std::ceil(norm(edge) / step), 1e3));
        for (int part = 0; part < n_parts; ++part)
          places.push_back({corners[k] + ((part + 0.5) / n_parts) * edge,
                            unit(cross(edge, normal)),
                            unit(edge),
                            norm(edge) / n_parts});
      }
    return places;
  }

  template class Notch<2>;
  template class Notch<3>;
} // namespace perideal
