#include "output/canvas.h"
#include "base/communication.h"
#include "base/text.h"

#include <zlib.h>

namespace perideal::internal
{
  namespace
  {
    constexpr int longest_side = 560;

    std::string
    big_endian(const std::uint32_t value)
    {
      return {char(value >> 24), char(value >> 16), char(value >> 8), char(value)};
    }

    std::string
    png_chunk(const std::string &type, const std::string &data)
    {
      const std::string body = type + data;
      return big_endian(data.size()) + body +
             big_endian(crc32(0, reinterpret_cast<const Bytef *>(body.data()), body.size()));
    }

    std::string
    to_png(const std::vector<unsigned char> &pixels,
           const int                         width,
           const int                         height,
           const std::vector<Color>         &colors)
    {
      std::string rows, palette(3, '\xff');
      for (int y = height - 1; y >= 0; --y)
        rows.append(1, '\0').append(reinterpret_cast<const char *>(&pixels[y * width]), width);
      for (const Color &color : colors)
        palette.append(color.begin(), color.end());

      uLongf      size = compressBound(rows.size());
      std::string packed(size, '\0');
      compress(reinterpret_cast<Bytef *>(packed.data()),
               &size,
               reinterpret_cast<const Bytef *>(rows.data()),
               rows.size());
      packed.resize(size);
      return "\x89PNG\r\n\x1a\n" +
             png_chunk("IHDR",
                       big_endian(width) + big_endian(height) + std::string("\x08\x03\0\0\0", 5)) +
             png_chunk("PLTE", palette) + png_chunk("tRNS", std::string(1, '\0')) +
             png_chunk("IDAT", packed) + png_chunk("IEND", "");
    }
  } // namespace

  Canvas::Canvas(const Box &box, const int line_of_sight)
    : box(box)
    , axes{{line_of_sight == 0 ? 2 : 0, line_of_sight == 1 ? 2 : 1}}
    , scale(longest_side / (box.high - box.low)[box.longest_axis()])
    , width(pixel(0, Box::far) + 1)
    , height(pixel(1, Box::far) + 1)
    , pixels(width * height, 0)
  {
  }

  int
  Canvas::pixel(const int k, const double x) const
  {
    return static_cast<int>(
      std::clamp(x - box.low[axes[k]], 0., box.high[axes[k]] - box.low[axes[k]]) * scale);
  }

  void
  Canvas::paint_square(const Vec &center, const double half_side, const int shade)
  {
    const double x = center[axes[0]], y = center[axes[1]];
    for (int row = pixel(1, y - half_side); row <= pixel(1, y + half_side); ++row)
      for (int column = pixel(0, x - half_side); column <= pixel(0, x + half_side); ++column)
        pixels[row * width + column] =
          std::max<unsigned char>(pixels[row * width + column], 1 + shade);
  }

  void
  Canvas::draw_line(const Vec &from, const Vec &to, const int shade)
  {
    const int n = 1 + static_cast<int>(scale * norm(to - from));
    for (int k = 0; k <= n; ++k)
      paint_square(from + (double(k) / n) * (to - from), 0, shade);
  }

  Picture
  Canvas::finish(const std::vector<Color> &colors, MPI_Comm communicator)
  {
    const bool first = this_rank(communicator) == 0;
    MPI_Reduce(first ? MPI_IN_PLACE : pixels.data(),
               pixels.data(),
               pixels.size(),
               MPI_UNSIGNED_CHAR,
               MPI_MAX,
               0,
               communicator);
    const auto range = [&](const int k) {
      return concat(
        "xyz"[axes[k]], " from ", rounded(box.low[axes[k]]), " to ", rounded(box.high[axes[k]]));
    };
    return {first ? to_png(pixels, width, height, colors) : "",
            width,
            height,
            concat("Across: ", range(0), ". Up: ", range(1), '.')};
  }
} // namespace perideal::internal
