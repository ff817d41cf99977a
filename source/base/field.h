#pragma once

#include <cstddef>
#include <cstdlib>
#include <vector>

namespace perideal::internal
{
  /// Points are handled in slices of this many, one point a lane of the widest SIMD vector.
  constexpr unsigned int slice_width = 8;

  /// Memory on a cache line's boundary, to be freed with std::free.
  void *
  allocate_aligned(std::size_t bytes);

  template <typename T>
  struct AlignedAllocator
  {
    using value_type = T;

    AlignedAllocator() = default;

    template <typename U>
    AlignedAllocator(const AlignedAllocator<U> &)
    {
    }

    T *
    allocate(const std::size_t n)
    {
      return static_cast<T *>(allocate_aligned(n * sizeof(T)));
    }

    void
    deallocate(T *const memory, std::size_t)
    {
      std::free(memory);
    }

    bool
    operator==(const AlignedAllocator &) const
    {
      return true;
    }

    bool
    operator!=(const AlignedAllocator &) const
    {
      return false;
    }
  };

  template <typename T>
  using AlignedVector = std::vector<T, AlignedAllocator<T>>;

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

    /// Whether it was made without components, as an optional field that is absent.
    bool
    empty() const
    {
      return components == 0;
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
