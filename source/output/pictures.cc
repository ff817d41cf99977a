#include "output/pictures.h"
#include "bonds/bond_data.h"

namespace perideal::internal
{
  Color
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
  std::vector<Picture>
  draw_crack(const Bonds<dim> &bonds)
  {
    constexpr int      n_shades = 32;
    std::vector<Color> colors;
    for (int k = 0; k <= n_shades; ++k)
      colors.push_back(damage_color(darkest_damage * k / n_shades));

    const PointCloud<dim> &points = bonds.points();
    std::vector<Picture>   pictures;
    for (int line_of_sight = 2; line_of_sight >= (dim == 2 ? 2 : 0); --line_of_sight)
      {
        Canvas canvas(points.bounding_box(), line_of_sight);
        for (unsigned int i = 0; i < points.size(); ++i)
          {
            const auto shade = static_cast<int>(
              std::ceil(n_shades * std::min(bonds.damage(i) / darkest_damage, 1.)));
            canvas.paint_square(points.sites()[i].position,
                                (shade > 0 ? 0.55 : 0.75) * points.spacing(i),
                                shade);
          }
        pictures.push_back(canvas.finish(colors, points.communicator()));
        pictures.back().caption += dim == 3 ? " The greatest damage along the line of sight." : "";
      }
    return pictures;
  }

  template <int dim>
  Picture
  draw_mesh(const Bonds<dim> &bonds)
  {
    enum Shade
    {
      short_edge,
      band,
      long_edge
    };
    const PointCloud<dim> &points = bonds.points();
    const BondTable       &table  = bonds.table();
    const Vec              size   = points.bounding_box().high - points.bounding_box().low;
    const int              line_of_sight =
      dim == 2 ? 2 : std::min_element(size.x.begin(), size.x.end()) - size.x.begin();
    Canvas canvas(points.bounding_box(), line_of_sight);
    // Short edges would hide the band.
    const auto draw_edge = [&](const Vec &a, const Vec &b) {
      canvas.draw_line(a, b, norm(b - a) > 5 * canvas.pixel_size() ? long_edge : short_edge);
    };
    const Coupling &coupling = bonds.data()->coupling.value();
    for (unsigned int cell = 0; dim == 2 && cell < coupling.corners.size(); ++cell)
      {
        CellCorners corners = coupling.geometry(table, cell);
        std::swap(corners.x[0], corners.x[1]); // Now they go round the cell.
        for (unsigned int v = 0; v < corners.n; ++v)
          draw_edge(corners.x[v], corners.x[(v + 1) % corners.n]);
      }
    for (const SurfaceFace &face : points.surface())
      for (int k = 0; face.normal[line_of_sight] > 0.1 && k < face.n_corners; ++k)
        draw_edge(face.corners[k], face.corners[(k + 1) % face.n_corners]);
    for (unsigned int i = 0; i < points.size(); ++i)
      if (table.n_bonds[i] > 0)
        canvas.paint_square(points.sites()[i].position, 0.6 * points.spacing(i), band);

    Picture picture = canvas.finish({{{160, 170, 182}}, {{86, 170, 233}}, {{110, 122, 136}}},
                                    points.communicator());
    picture.caption =
      "The points with bonds are blue, and the rest is finite elements. " + picture.caption;
    return picture;
  }

  template std::vector<Picture>
  draw_crack(const Bonds<2> &);
  template std::vector<Picture>
  draw_crack(const Bonds<3> &);
  template Picture
  draw_mesh(const Bonds<2> &);
  template Picture
  draw_mesh(const Bonds<3> &);
} // namespace perideal::internal
