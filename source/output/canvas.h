#pragma once

#include <perideal/base/geometry.h>

#include <mpi.h>

#include <string>
#include <vector>

namespace perideal::internal
{
  /// Red, green and blue.
  using Color = std::array<unsigned char, 3>;

  /// Its size does not grow with the number of points.
  struct Picture
  {
    std::string png;
    int         width, height;
    /// Which coordinates it spans, in words.
    std::string caption;
  };

  /// A view of a box along an axis, on which each rank paints its part. A shade is the index of a
  /// colour, and the greatest one shows.
  class Canvas
  {
  public:
    Canvas(const Box &box, int line_of_sight);

    void
    paint_square(const Vec &center, double half_side, int shade);

    void
    draw_line(const Vec &from, const Vec &to, int shade);

    double
    pixel_size() const
    {
      return 1 / scale;
    }

    /// Collective; only rank 0 gets the image.
    Picture
    finish(const std::vector<Color> &colors, MPI_Comm communicator);

  private:
    /// Across if @p k is 0, and up if it is 1.
    int
    pixel(int k, double x) const;

    Box                box;
    std::array<int, 2> axes;
    double             scale;
    int                width, height;
    /// 0 is clear, and 1 + k has shade k.
    std::vector<unsigned char> pixels;
  };
} // namespace perideal::internal
