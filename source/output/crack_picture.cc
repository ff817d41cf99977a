#include "output/crack_picture.h"
#include "base/communication.h"
#include "base/text.h"
#include "bonds/bond_table.h"

#include <zlib.h>

namespace perideal::internal
{
  namespace
  {
    constexpr int n_shades = 32, longest_side = 560;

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

    /// Pixel 0 is clear, and pixel 1 + k has shade k.
    std::string
    to_png(const std::vector<unsigned char> &pixels, const int width, const int height)
    {
      std::string rows, palette(3, '\xff');
      for (int y = height - 1; y >= 0; --y)
        rows.append(1, '\0').append(reinterpret_cast<const char *>(&pixels[y * width]), width);
      for (int k = 0; k <= n_shades; ++k)
        for (const unsigned char channel : damage_color(darkest_damage * k / n_shades))
          palette += static_cast<char>(channel);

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

  std::array<unsigned char, 3>
  damage_color(const double damage)
  {
    const std::array<Vec, 3> stops = {{{{214, 222, 230}}, {{245, 158, 66}}, {{140, 16, 28}}}};
    const double             place = 2 * std::min(damage / darkest_damage, 1.);
    const int                k     = place < 1 ? 0 : 1;
    const Vec                color = stops[k] + (place - k) * (stops[k + 1] - stops[k]);
    return {{static_cast<unsigned char>(color[0]),
             static_cast<unsigned char>(color[1]),
             static_cast<unsigned char>(color[2])}};
  }

  template <int dim>
  std::vector<CrackPicture>
  draw_crack(const Bonds<dim> &bonds)
  {
    const PointCloud<dim>    &points = bonds.points();
    const Box                &box    = points.bounding_box();
    const double              scale  = longest_side / (box.high - box.low)[box.longest_axis()];
    std::vector<CrackPicture> pictures;
    for (int view = 0; view < (dim == 2 ? 1 : 3); ++view)
      {
        const std::array<int, 2> axes  = {{view == 2 ? 2 : 0, view == 1 ? 2 : 1}};
        const auto               pixel = [&](const int k, const double x) {
          return static_cast<int>(
            std::clamp(x - box.low[axes[k]], 0., box.high[axes[k]] - box.low[axes[k]]) * scale);
        };
        const int width = pixel(0, Box::far) + 1, height = pixel(1, Box::far) + 1;

        // Each point paints a square; where squares overlap, the greater damage shows.
        std::vector<unsigned char> pixels(width * height, 0);
        for (unsigned int i = 0; i < points.size(); ++i)
          {
            const Vec  x     = points.sites()[i].position;
            const auto shade = static_cast<unsigned char>(
              1 + std::ceil(n_shades * std::min(bonds.damage(i) / darkest_damage, 1.)));
            const double reach = (shade > 1 ? 0.55 : 0.75) * points.spacing(i);
            for (int row = pixel(1, x[axes[1]] - reach); row <= pixel(1, x[axes[1]] + reach); ++row)
              for (int column = pixel(0, x[axes[0]] - reach);
                   column <= pixel(0, x[axes[0]] + reach);
                   ++column)
                pixels[row * width + column] = std::max(pixels[row * width + column], shade);
          }
        const bool first = this_rank(points.communicator()) == 0;
        MPI_Reduce(first ? MPI_IN_PLACE : pixels.data(),
                   pixels.data(),
                   pixels.size(),
                   MPI_UNSIGNED_CHAR,
                   MPI_MAX,
                   0,
                   points.communicator());

        const auto range = [&](const int k) {
          return concat("xyz"[axes[k]],
                        " from ",
                        rounded(box.low[axes[k]]),
                        " to ",
                        rounded(box.high[axes[k]]));
        };
        if (first)
          pictures.push_back(
            {concat("Across: ",
                    range(0),
                    ". Up: ",
                    range(1),
                    dim == 3 ? ". The greatest damage along the line of sight." : "."),
             to_png(pixels, width, height),
             width,
             height});
      }
    return pictures;
  }

  template std::vector<CrackPicture>
  draw_crack(const Bonds<2> &);
  template std::vector<CrackPicture>
  draw_crack(const Bonds<3> &);
} // namespace perideal::internal
