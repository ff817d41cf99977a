#pragma once

#include <boost/align/aligned_allocator.hpp>

#include <cstddef>
#include <vector>

namespace perideal::internal
{
  /// Points are handled in slices of this many, one point a lane of the widest SIMD vector.
  constexpr unsigned int slice_width = 8;

  template <typename T>
  using AlignedVector = std::vector<T, boost::alignment::aligned_allocator<T, 64>>;

  /**
   * Numbers on the local points, one array a component: field[component][point]. A slice's worth
   * of zeros guards both ends of each array, so that a SIMD load may hang over them.
   */
  class Field
  {
  public:
    Field() = default;

    Field(const unsigned int n_components, const std::size_t n_points)
      : components(n_components)
      , stride((n_points / slice_width + 3) * slice_width)
      , values(n_components * stride, 0.)
    {
    }

    unsigned int
    n_components() const
    {
      return components;
    }

    double *
    operator[](const unsigned int component)
    {
      return values.data() + slice_width + component * stride;
    }

    const double *
    operator[](const unsigned int component) const
    {
      return values.data() + slice_width + component * stride;
    }

    bool
    operator==(const Field &other) const
    {
      return values == other.values;
    }

  private:
    unsigned int          components = 0;
    std::size_t           stride     = 0;
    AlignedVector<double> values;
  };
} // namespace perideal::internal
