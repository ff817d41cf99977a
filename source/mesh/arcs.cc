#include "mesh/arcs.h"
#include "mesh/formats/faces.h"

namespace perideal::internal
{
  namespace
  {
    /// The least distance from a face of a cell to a vertex that is not on it.
    double
    least_height(const MeshData &mesh, const Element &cell)
    {
      const bool is_plane = dimension_of(cell.shape) == 2;
      double     least    = Box::far;
      for (unsigned int f = 0; f < n_faces(cell.shape); ++f)
        {
          const Element face   = face_of(cell, f);
          const auto    corner = [&](const int k) { return Vec{mesh.vertices[face.vertices[k]]}; };
          const Vec     normal =
            unit(cross(corner(1) - corner(0), is_plane ? Vec{{0, 0, 1}} : corner(2) - corner(0)));
          for (unsigned int v = 0; v < n_vertices(cell.shape); ++v)
            if (std::count(face.vertices.begin(),
                           face.vertices.begin() + n_vertices(face.shape),
                           cell.vertices[v]) == 0)
              least =
                std::min(least,
                         std::abs(dot(normal, Vec{mesh.vertices[cell.vertices[v]]} - corner(0))));
        }
      return least;
    }
  } // namespace

  Arcs::Arcs(const MeshData &mesh)
    : mesh(mesh)
  {
    if (mesh.bulges.empty())
      return;
    std::map<std::array<unsigned int, 2>, double> room;
    for (const Element &cell : mesh.cells)
      for (unsigned int a = 0; a < n_vertices(cell.shape); ++a)
        for (unsigned int b = 0; b < n_vertices(cell.shape); ++b)
          if (const std::array ends{cell.vertices[a], cell.vertices[b]};
              mesh.bulges.count(ends) > 0)
            {
              double &height = room.emplace(ends, Box::far).first->second;
              height         = std::min(height, least_height(mesh, cell));
            }

    double widest = 0;
    for (const auto &[ends, height] : room)
      {
        // The circle through the ends and the place on the curve.
        const Vec chord = Vec{mesh.vertices[ends[1]]} - Vec{mesh.vertices[ends[0]]},
                  bulge{mesh.bulges.at(ends)};
        const Vec    across = bulge - dot(bulge, unit(chord)) * unit(chord);
        const double half   = norm(chord) / 2;
        const double angle  = std::atan2(2 * half * norm(across), half * half - dot(bulge, bulge));
        if (angle > 1e-6 && half * std::tan(angle / 2) < height / 3)
          {
            arcs[ends] = {unit(across), angle};
            widest     = std::max(widest, 2 * angle);
          }
      }
    // Facets turn by half a degree in 2D and by three in 3D, unless they would be millions.
    const int dim = mesh.cells.empty() ? 0 : dimension_of(mesh.cells[0].shape);
    while (widest > n_facets * (dim == 2 ? 0.01 : 0.05) &&
           arcs.size() * std::pow(2 * n_facets, dim - 1) < 3e5)
      n_facets *= 2;
  }

  Vec
  Arcs::offset(const unsigned int from, const unsigned int to, const double share) const
  {
    if (from > to)
      return offset(to, from, 1 - share);
    const auto arc = arcs.find({{from, to}});
    if (arc == arcs.end())
      return {};
    const Vec    half  = 0.5 * (Vec{mesh.vertices[to]} - Vec{mesh.vertices[from]});
    const double whole = arc->second.half_angle, along = 2 * share - 1;
    return (std::sin(along * whole) / std::sin(whole) - along) * half +
           (norm(half) * (std::cos(along * whole) - std::cos(whole)) / std::sin(whole)) *
             arc->second.outward;
  }

  Vec
  Arcs::place_on(const Element &element, const int i, const int j) const
  {
    const unsigned int          n = n_vertices(element.shape);
    const double                s = double(i) / n_facets, t = double(j) / n_facets;
    const std::array<double, 4> weights =
      n == 4 ? std::array{(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t} :
               std::array{1 - s - t, s, t, 0.};
    Vec place;
    for (unsigned int a = 0, b = 1; a < n; ++a, b = (a + 1) % n)
      {
        place = place + weights[a] * Vec{mesh.vertices[element.vertices[a]]};
        if (const double both = weights[a] + weights[b]; both > 0 && (n > 2 || a == 0))
          place = place + (n == 3 ? both * both : both) *
                            offset(element.vertices[a], element.vertices[b], weights[b] / both);
      }
    return place;
  }

  std::vector<Simplex>
  Arcs::facets(const Element &element) const
  {
    const unsigned int n         = n_vertices(element.shape);
    bool               is_curved = false;
    for (unsigned int a = 0; a < n; ++a)
      is_curved =
        is_curved || norm(offset(element.vertices[a], element.vertices[(a + 1) % n], 0.5)) > 0;
    std::vector<Simplex> all;
    const auto           at = [&](const int i, const int j) { return place_on(element, i, j); };
    for (int i = 0; is_curved && i < n_facets; ++i)
      if (n == 2)
        all.push_back({{{at(i, 0), at(i + 1, 0)}}, 2});
      else
        for (int j = 0; j < n_facets - (n == 3 ? i : 0); ++j)
          {
            all.push_back({{{at(i, j), at(i + 1, j), at(i, j + 1)}}, 3});
            if (n == 4 || i + j + 1 < n_facets)
              all.push_back({{{at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)}}, 3});
          }
    return all;
  }
} // namespace perideal::internal
