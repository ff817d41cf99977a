#include <perideal/mechanics/set_selector.h>

#include "mesh/arcs.h"
#include "mesh/formats/faces.h"

#include <map>
#include <numeric>

namespace perideal
{
  using namespace internal;

  namespace
  {
    /// Simplices that cover an element, as lists of its corners.
    std::vector<std::vector<int>>
    simplices_of(const Shape shape)
    {
      if (shape == Shape::quadrilateral) // both diagonals, since it may be warped
        return {{0, 1, 2}, {0, 2, 3}, {0, 1, 3}, {1, 2, 3}};
      if (shape == Shape::hexahedron)
        return {{0, 1, 2, 6}, {0, 2, 3, 6}, {0, 3, 7, 6}, {0, 7, 4, 6}, {0, 4, 5, 6}, {0, 5, 1, 6}};
      std::vector<int> all(n_vertices(shape));
      std::iota(all.begin(), all.end(), 0);
      return {all};
    }

    /// Simplices that cover an element both with straight edges and with its @p arcs, since a finer
    /// mesh may have its points on either.
    std::vector<Simplex>
    covering(const MeshData &mesh, const Arcs &arcs, const Element &element, const int dim)
    {
      const auto corner  = [&](const int k) { return Vec{mesh.vertices[element.vertices[k]]}; };
      const bool is_cell = dimension_of(element.shape) == dim;
      std::vector<Simplex> all =
        is_cell || arcs.empty() ? std::vector<Simplex>() : arcs.facets(element);
      for (const std::vector<int> &corners : simplices_of(element.shape))
        {
          Simplex &simplex = all.emplace_back();
          for (const int k : corners)
            simplex.corners[simplex.n_corners++] = corner(k);
        }
      if (!is_cell || arcs.empty())
        return all;
      Vec center;
      for (unsigned int v = 0; v < n_vertices(element.shape); ++v)
        center = center + (1. / n_vertices(element.shape)) * corner(v);
      for (unsigned int f = 0; f < n_faces(element.shape); ++f)
        for (Simplex cone : arcs.facets(face_of(element, f)))
          {
            cone.corners[cone.n_corners++] = center;
            all.push_back(cone);
          }
      return all;
    }

    /// For each vertex that shares its place with another, the direction from their cells to its
    /// own.
    std::map<unsigned int, Vec>
    sides_of_slits(const MeshData &mesh)
    {
      std::vector<Vec> toward_cells(mesh.vertices.size());
      for (const Element &cell : mesh.cells)
        for (unsigned int a = 0; a < n_vertices(cell.shape); ++a)
          for (unsigned int b = 0; b < n_vertices(cell.shape); ++b)
            toward_cells[cell.vertices[a]] =
              toward_cells[cell.vertices[a]] +
              (Vec{mesh.vertices[cell.vertices[b]]} - Vec{mesh.vertices[cell.vertices[a]]});

      std::vector<unsigned int> order(mesh.vertices.size());
      std::iota(order.begin(), order.end(), 0);
      std::sort(order.begin(), order.end(), [&](const unsigned int a, const unsigned int b) {
        return mesh.vertices[a] < mesh.vertices[b];
      });
      std::map<unsigned int, Vec> sides;
      for (std::size_t k = 1; k < order.size(); ++k)
        if (const unsigned int a = order[k - 1], b = order[k]; mesh.vertices[a] == mesh.vertices[b])
          {
            sides[a] = unit(unit(toward_cells[a]) - unit(toward_cells[b]));
            sides[b] = -1. * sides[a];
          }
      return sides;
    }

    /**
     * The edges, faces and cells between the nodes of a node set, on which a finer mesh has its new
     * points. A set on the surface stays on it, even where a cell has all its vertices there.
     */
    std::vector<Element>
    between_nodes(const MeshData &mesh, const std::vector<Element> &set)
    {
      std::vector<bool> is_member(mesh.vertices.size());
      for (const Element &node : set)
        if (node.shape == Shape::point)
          is_member[node.vertices[0]] = true;
      const auto n_members = [&](const Element &element) -> unsigned int {
        return std::count_if(element.vertices.begin(),
                             element.vertices.begin() + n_vertices(element.shape),
                             [&](const unsigned int v) { return is_member[v]; });
      };
      std::vector<Element>                                        cells, surface;
      std::map<std::array<unsigned int, 8>, std::vector<Element>> faces;
      for (const Element &cell : mesh.cells)
        if (n_members(cell) > 0)
          {
            cells.push_back(cell);
            for (unsigned int f = 0; f < n_faces(cell.shape); ++f)
              if (const Element face = face_of(cell, f); n_members(face) > 0)
                {
                  std::array<unsigned int, 8> sorted = face.vertices;
                  std::sort(sorted.begin(), sorted.end());
                  faces[sorted].push_back(face);
                }
          }
      std::vector<bool> is_inside = is_member;
      for (const auto &[sorted, sides] : faces)
        if (sides.size() == 1)
          {
            surface.push_back(sides[0]);
            for (unsigned int v = 0; v < n_vertices(sides[0].shape); ++v)
              is_inside[sides[0].vertices[v]] = false;
          }

      std::vector<Element> open = std::count(is_inside.begin(), is_inside.end(), true) > 0 ?
                                    cells :
                                    surface,
                           whole;
      while (!open.empty())
        {
          const Element element = open.back();
          open.pop_back();
          if (n_members(element) == n_vertices(element.shape))
            whole.push_back(element);
          else if (n_members(element) >= 2)
            for (unsigned int f = 0; f < n_faces(element.shape); ++f)
              open.push_back(face_of(element, f));
        }
      return whole;
    }

    /// Joins lines that share an end into polylines, whichever way each is drawn.
    std::vector<std::vector<unsigned int>>
    chains_of(const std::vector<Element> &set)
    {
      std::multimap<unsigned int, unsigned int> links;
      for (const Element &line : set)
        if (line.shape == Shape::line)
          {
            links.emplace(line.vertices[0], line.vertices[1]);
            links.emplace(line.vertices[1], line.vertices[0]);
          }
      const auto unlink = [&](const unsigned int from, const unsigned int to) {
        const auto [begin, end] = links.equal_range(from);
        const auto link =
          std::find_if(begin, end, [&](const auto &entry) { return entry.second == to; });
        return link != end && (links.erase(link), true);
      };

      std::vector<std::vector<unsigned int>> chains;
      for (const Element &line : set)
        if (line.shape == Shape::line && unlink(line.vertices[0], line.vertices[1]) &&
            unlink(line.vertices[1], line.vertices[0]))
          {
            std::vector<unsigned int> &chain =
              chains.emplace_back(line.vertices.begin(), line.vertices.begin() + 2);
            for (int end = 0; end < 2; ++end)
              {
                for (auto next = links.find(chain.back()); next != links.end();
                     next      = links.find(chain.back()))
                  {
                         const auto [from, to] = *next;
                         links.erase(next);
                         unlink(to, from);
                         chain.push_back(to);
                  }
                std::reverse(chain.begin(), chain.end());
              }
          }
      return chains;
    }
  } // namespace

  template <int dim>
  Selector<dim>
  select_set(const MeshData &mesh, const std::vector<Element> &set, const double layer)
  {
    struct Part
    {
      Simplex simplex;
      Vec     side;
      double  layer;
    };
    const std::map<unsigned int, Vec> slits = sides_of_slits(mesh);
    std::vector<Part>                 parts;
    std::vector<Box>                  boxes;
    const Arcs                        arcs(mesh);
    const auto add = [&](const std::vector<Element> &elements, const double width) {
      for (const Element &element : elements)
        {
          Vec side;
          for (unsigned int v = 0; v < n_vertices(element.shape); ++v)
            if (const auto slit = slits.find(element.vertices[v]); slit != slits.end())
              side = side + slit->second;
          for (const Simplex &simplex : covering(mesh, arcs, element, dim))
            {
              parts.push_back({simplex, unit(side), width});
              boxes.push_back(simplex.box().widened(width));
            }
        }
    };
    add(set, layer);
    add(between_nodes(mesh, set), 0);

    return [parts = std::move(parts), tree = BoxTree(boxes)](const Place<dim> &place) {
      const Vec position = to_vec<dim>(place.position), inward = to_vec<dim>(place.inward);
      return tree.any_of(Box().add(position, place.tolerance), [&](const unsigned int k) {
        return parts[k].simplex.distance(position) <= parts[k].layer + place.tolerance &&
               (parts[k].layer > 0 || dot(inward, parts[k].side) > -0.45);
      });
    };
  }

  template <int dim>
  std::vector<Notch<dim>>
  notches_of_set(const MeshData &mesh, const std::vector<Element> &set)
  {
    std::vector<std::vector<unsigned int>> outlines;
    if (dim == 2)
      outlines = chains_of(set);
    else
      {
        // Points on the notch belong to the side of the normal, so all normals must agree.
        Vec first;
        for (const Element &face : set)
          for (unsigned int k = 2; k < n_vertices(face.shape) && dimension_of(face.shape) == 2; ++k)
            {
              auto     &outline = outlines.emplace_back(std::vector<unsigned int>{face.vertices[0],
                                                                                  face.vertices[k - 1],
                                                                                  face.vertices[k]});
              const Vec origin{mesh.vertices[outline[0]]};
              const Vec normal = cross(Vec{mesh.vertices[outline[1]]} - origin,
                                       Vec{mesh.vertices[outline[2]]} - origin);
              first            = outlines.size() == 1 ? normal : first;
              if (dot(normal, first) < 0)
                std::swap(outline[1], outline[2]);
            }
      }
    if (outlines.empty())
      throw InputError(dim == 2 ? "The set has no lines, so it cannot be a notch. Tag a curve." :
                                  "The set has no faces, so it cannot be a notch. Tag a surface.");

    std::vector<Notch<dim>> notches;
    for (const auto &outline : outlines)
      {
        std::vector<dealii::Point<dim>> points;
        points.reserve(outline.size());
        for (const unsigned int vertex : outline)
          points.push_back(from_vec<dealii::Point<dim>>({mesh.vertices[vertex]}));
        notches.emplace_back(points);
      }
    return notches;
  }

  template Selector<2>
  select_set(const MeshData &, const std::vector<Element> &, double);
  template Selector<3>
  select_set(const MeshData &, const std::vector<Element> &, double);
  template std::vector<Notch<2>>
  notches_of_set(const MeshData &, const std::vector<Element> &);
  template std::vector<Notch<3>>
  notches_of_set(const MeshData &, const std::vector<Element> &);
} // namespace perideal
