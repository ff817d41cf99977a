#include <perideal/base/geometry.h>

#include "base/disjoint_sets.h"
#include "mesh/even_cells.h"
#include "mesh/formats/faces.h"

#include <bitset>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    /// Adds vertices at the centres of edges, faces and cells, each once.
    class Centers
    {
    public:
      Centers(MeshData &mesh, const CurvedFaces &curves)
        : mesh(mesh)
        , curves(curves)
      {
      }

      unsigned int
      of(std::vector<unsigned int> corners)
      {
        if (corners.size() == 1)
          return corners[0];
        std::sort(corners.begin(), corners.end());
        const auto [entry, is_new] = known.emplace(corners, mesh.vertices.size());
        if (!is_new)
          return entry->second;
        std::vector<Vec> parents;
        Vec              sum;
        for (const unsigned int corner : corners)
          sum = sum + parents.emplace_back(Vec{mesh.vertices[corner]});
        mesh.vertices.push_back(curves.between(parents, (1. / corners.size()) * sum).x);
        return entry->second;
      }

    private:
      MeshData                                         &mesh;
      const CurvedFaces                                &curves;
      std::map<std::vector<unsigned int>, unsigned int> known;
    };

    /// The vertex of a cube whose bits are its coordinates.
    unsigned int
    cube_vertex(const Element &cube, const unsigned int bits)
    {
      return cube.vertices[bits ^ (bits >> 1 & 1)];
    }

    /// For each direction, the mean length of a cube's edges over that in its shortest.
    Vec
    aspects_of(const MeshData &mesh, const Element &cube)
    {
      const int dim = dimension_of(cube.shape);
      Vec       lengths;
      for (unsigned int v = 0; v < n_vertices(cube.shape); ++v)
        for (int d = 0; d < dim; ++d)
          lengths[d] += norm(Vec{mesh.vertices[cube_vertex(cube, v)]} -
                             Vec{mesh.vertices[cube_vertex(cube, v ^ 1U << d)]});
      return (1 / *std::min_element(lengths.x.begin(), lengths.x.begin() + dim)) * lengths;
    }

    /// Halving a cell that is less stretched would leave it more so.
    constexpr double even_aspect = 1.5;

    /// For each cube, the directions in which it lies in a row with a stretched one, as bits.
    std::vector<unsigned int>
    directions_to_halve(const MeshData &mesh, const int dim)
    {
      DisjointSets                                                  rows(dim * mesh.cells.size());
      std::map<std::pair<unsigned int, unsigned int>, unsigned int> row_of_edge;
      for (unsigned int k = 0; k < dim * mesh.cells.size(); ++k)
        for (unsigned int v = 0; v < 1U << dim; ++v)
          if (const unsigned int other = v | 1U << k % dim; other != v)
            {
              const unsigned int a = cube_vertex(mesh.cells[k / dim], v),
                                 b = cube_vertex(mesh.cells[k / dim], other);
              rows.join(k, row_of_edge.emplace(std::minmax(a, b), k).first->second);
            }
      std::vector<bool> is_long(dim * mesh.cells.size());
      for (unsigned int k = 0; k < is_long.size(); ++k)
        if (aspects_of(mesh, mesh.cells[k / dim])[k % dim] > even_aspect)
          is_long[rows.of(k)] = true;
      std::vector<unsigned int> directions(mesh.cells.size());
      for (unsigned int k = 0; k < is_long.size(); ++k)
        directions[k / dim] |= is_long[rows.of(k)] ? 1U << k % dim : 0;
      return directions;
    }

    /// Adds the parts of a cube that is halved in the @p directions whose bit is set.
    void
    add_halves(const Element     &cube,
               const unsigned int directions,
               Centers           &centers,
               MeshData          &result)
    {
      const unsigned int n = n_vertices(cube.shape);
      for (unsigned int child = 0; child < n; ++child)
        if ((child & ~directions) == 0)
          {
            Element part{cube.shape};
            for (unsigned int v = 0; v < n; ++v)
              {
                // It is halfway in those directions in which it is not the child's outer corner.
                const unsigned int        halfway = (v ^ child) & directions;
                std::vector<unsigned int> parents;
                for (unsigned int w = 0; w < n; ++w)
                  if (((w ^ v) & ~halfway) == 0)
                    parents.push_back(cube_vertex(cube, w));
                part.vertices[v ^ (v >> 1 & 1)] = centers.of(parents);
              }
            result.cells.push_back(part);
          }
    }

    /// Cut along the diagonal from its vertex @p k.
    std::array<Element, 2>
    triangles_of(const Element &quadrilateral, const std::size_t k)
    {
      const auto &v = quadrilateral.vertices;
      return {{{Shape::triangle, {{v[k], v[(k + 1) % 4], v[(k + 2) % 4]}}},
               {Shape::triangle, {{v[k], v[(k + 2) % 4], v[(k + 3) % 4]}}}}};
    }

    std::size_t
    least_vertex(const Element &element)
    {
      const auto first = element.vertices.begin();
      return std::min_element(first, first + n_vertices(element.shape)) - first;
    }
  } // namespace

  MeshData
  quartered(const MeshData &mesh, const CurvedFaces &curves)
  {
    MeshData result;
    result.vertices = mesh.vertices;
    Centers centers(result, curves);
    for (const auto &[shape, v] : mesh.cells)
      {
        const unsigned int          n = n_vertices(shape);
        std::array<unsigned int, 8> middles{};
        for (unsigned int e = 0; e < n; ++e)
          middles[e] = centers.of({v[e], v[(e + 1) % n]});
        for (unsigned int e = 0; e < n; ++e)
          result.cells.push_back({shape,
                                  {{middles[(e + n - 1) % n],
                                    v[e],
                                    middles[e],
                                    n == 4 ? centers.of({v.begin(), v.begin() + 4}) : 0}}});
        if (n == 3)
          result.cells.push_back({shape, middles});
      }
    return result;
  }

  std::optional<MeshData>
  with_even_cubes(const MeshData &mesh, const CurvedFaces &curves)
  {
    const int   dim         = dimension_of(mesh.cells[0].shape);
    double      worst       = 0;
    std::size_t n_stretched = 0;
    for (const Element &cell : mesh.cells)
      {
        if (n_vertices(cell.shape) != 1U << dim)
          return std::nullopt;
        const Vec    aspects = aspects_of(mesh, cell);
        const double aspect  = *std::max_element(aspects.x.begin(), aspects.x.end());
        worst                = std::max(worst, aspect);
        n_stretched += aspect > even_aspect ? 1 : 0;
      }
    MeshData given;
    given.vertices = mesh.vertices;
    given.cells    = mesh.cells;
    // The rows of an unstructured mesh wander, so halving one stretches many cells that were even.
    const bool        is_tolerable = worst <= 2.5;
    const std::size_t growth       = is_tolerable && 4 * n_stretched < mesh.cells.size() ? 8 : 256;
    const std::size_t most_cells   = std::min<std::size_t>(growth * mesh.cells.size(), 500000);
    for (MeshData even = given;;)
      {
        const std::vector<unsigned int> directions = directions_to_halve(even, dim);
        std::size_t                     n_halves   = 0;
        for (const unsigned int bits : directions)
          n_halves += 1U << std::bitset<3>(bits).count();
        if (n_halves == even.cells.size())
          return even;
        if (n_halves > most_cells)
          return is_tolerable ? std::optional(given) : std::nullopt;
        const std::vector<Element> cubes = std::exchange(even.cells, {});
        Centers                    centers(even, curves);
        for (std::size_t c = 0; c < cubes.size(); ++c)
          add_halves(cubes[c], directions[c], centers, even);
      }
  }

  MeshData
  as_simplices(const MeshData &mesh)
  {
    MeshData result;
    result.vertices = mesh.vertices;
    for (const Element &cell : mesh.cells)
      if (cell.shape == Shape::quadrilateral)
        {
          const auto diagonal = [&](const int k) {
            return norm(Vec{mesh.vertices[cell.vertices[k]]} -
                        Vec{mesh.vertices[cell.vertices[k + 2]]});
          };
          for (const Element &triangle : triangles_of(cell, diagonal(0) <= diagonal(1) ? 0 : 1))
            result.cells.push_back(triangle);
        }
      else if (cell.shape == Shape::hexahedron)
        {
          // Each face is cut from its least vertex, so both its cells cut it alike.
          const unsigned int apex = cell.vertices[least_vertex(cell)];
          for (unsigned int f = 0; f < n_faces(cell.shape); ++f)
            if (const Element face = face_of(cell, f); face.vertices[least_vertex(face)] != apex)
              for (const auto &[shape, v] : triangles_of(face, least_vertex(face)))
                result.cells.push_back({Shape::tetrahedron, {{v[0], v[1], v[2], apex}}});
        }
      else
        result.cells.push_back(cell);
    return result;
  }
} // namespace perideal::internal
