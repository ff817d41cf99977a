#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

/// Geometry in plain numbers, which can be sent between ranks. In 2D, z is zero.
namespace perideal::internal
{
  struct Vec
  {
    std::array<double, 3> x{};

    double &
    operator[](const int d)
    {
      return x[d];
    }

    double
    operator[](const int d) const
    {
      return x[d];
    }
  };

  inline Vec
  operator+(const Vec &a, const Vec &b)
  {
    return {{a[0] + b[0], a[1] + b[1], a[2] + b[2]}};
  }

  inline Vec
  operator-(const Vec &a, const Vec &b)
  {
    return {{a[0] - b[0], a[1] - b[1], a[2] - b[2]}};
  }

  inline Vec
  operator*(const double factor, const Vec &a)
  {
    return {{factor * a[0], factor * a[1], factor * a[2]}};
  }

  inline double
  dot(const Vec &a, const Vec &b)
  {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  }

  inline Vec
  cross(const Vec &a, const Vec &b)
  {
    return {{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]}};
  }

  inline double
  norm(const Vec &a)
  {
    return std::sqrt(dot(a, a));
  }

  /// @p a over its length; zero stays zero.
  inline Vec
  unit(const Vec &a)
  {
    const double length = norm(a);
    return length > 0 ? (1 / length) * a : a;
  }

  /// The first @p dim entries of a deal.II point or tensor.
  template <int dim, typename Tensor>
  Vec
  to_vec(const Tensor &tensor)
  {
    Vec result;
    for (int d = 0; d < dim; ++d)
      result[d] = tensor[d];
    return result;
  }

  /// The reverse of to_vec().
  template <typename Tensor>
  Tensor
  from_vec(const Vec &vec)
  {
    Tensor result;
    for (unsigned int d = 0; d < Tensor::dimension; ++d)
      result[d] = vec[d];
    return result;
  }

  /// A closed box. It starts out empty.
  struct Box
  {
    static constexpr double far = std::numeric_limits<double>::max();

    Vec low{{far, far, far}}, high{{-far, -far, -far}};

    /// Grows to hold the cube of half-width @p reach round @p point.
    Box &
    add(const Vec &point, const double reach = 0)
    {
      for (int d = 0; d < 3; ++d)
        {
          low[d]  = std::min(low[d], point[d] - reach);
          high[d] = std::max(high[d], point[d] + reach);
        }
      return *this;
    }

    Box
    widened(const double reach) const
    {
      const Vec margin{{reach, reach, reach}};
      return {low - margin, high + margin};
    }

    bool
    meets(const Box &other) const
    {
      for (int d = 0; d < 3; ++d)
        if (low[d] > other.high[d] || high[d] < other.low[d])
          return false;
      return true;
    }

    int
    longest_axis() const
    {
      const Vec size = high - low;
      return std::max_element(size.x.begin(), size.x.end()) - size.x.begin();
    }
  };

  struct Ball
  {
    Vec    center;
    double radius;

    bool
    holds(const Vec &point, const double share_of_radius = 1) const
    {
      return dot(point - center, point - center) <=
             share_of_radius * share_of_radius * radius * radius;
    }
  };

  /// The place of @p point on a Z-order curve through @p box.
  std::uint64_t
  curve_index(const Vec &point, const Box &box);

  /// An R-tree over boxes.
  class BoxTree
  {
  public:
    explicit BoxTree(const std::vector<Box> &boxes);

    /// Replaces @p found by the indices of the boxes that meet @p box.
    void
    find(const Box &box, std::vector<unsigned int> &found) const;

    /// Whether any box that meets @p box has an index that passes @p test.
    bool
    any_of(const Box &box, const std::function<bool(unsigned int)> &test) const;

  private:
    struct Tree;
    std::shared_ptr<const Tree> tree;
  };

  /// A point, segment, triangle or tetrahedron.
  struct Simplex
  {
    std::array<Vec, 4> corners{};
    int                n_corners = 0;

    Box
    box() const;

    /// Cut through the middle of its longest edge, if that is longer than @p length.
    std::optional<std::array<Simplex, 2>>
    halves(double length) const;

    /// The way to @p point from the nearest place of the simplex.
    Vec
    way_to(const Vec &point) const;

    double
    distance(const Vec &point) const
    {
      return norm(way_to(point));
    }
  };
} // namespace perideal::internal
