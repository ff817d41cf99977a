#include "mesh/formats/seams.h"
#include "base/disjoint_sets.h"
#include "mesh/formats/cell_geometry.h"
#include "mesh/formats/faces.h"

#include <algorithm>
#include <limits>

namespace perideal::internal
{
  namespace
  {
    using Corners = std::vector<unsigned int>;

    /// The faces whose corners all have a twin, by their place. The corners of the faces in one
    /// place are in the same order, and the faces in that of their pieces.
    std::map<Corners, std::vector<Corners>>
    faces_with_twins(const RawMesh &mesh, const std::vector<unsigned int> &same)
    {
      std::vector<bool> has_twin(same.size());
      for (unsigned int v = 0; v < same.size(); ++v)
        if (same[v] != v)
          has_twin[v] = has_twin[same[v]] = true;

      std::map<Corners, std::vector<Corners>> faces;
      for (const Element &cell : mesh.elements)
        for (unsigned int f = 0; f < n_faces(cell.shape); ++f)
          {
            const Element face  = face_of(cell, f);
            const auto    begin = face.vertices.begin(), end = begin + n_vertices(face.shape);
            if (!std::all_of(begin, end, [&](const unsigned int v) { return has_twin[v]; }))
              continue;
            Corners corners(begin, end), place;
            std::sort(corners.begin(),
                      corners.end(),
                      [&](const unsigned int a, const unsigned int b) {
                        return same[a] < same[b];
                      });
            for (const unsigned int v : corners)
              place.push_back(same[v]);
            faces[place].push_back(corners);
          }
      return faces;
    }
  } // namespace

  bool
  cells_share_no_vertex(const RawMesh &mesh)
  {
    const int         dim     = highest_dimension(mesh.elements);
    std::size_t       n_cells = 0;
    std::vector<bool> used(mesh.vertices.size());
    for (const Element &cell : mesh.elements)
      if (dimension_of(cell.shape) == dim)
        {
          ++n_cells;
          for (unsigned int i = 0; i < n_vertices(cell.shape); ++i)
            if (used[cell.vertices[i]])
              return false;
            else
              used[cell.vertices[i]] = true;
        }
    return n_cells > mesh.piece_starts.size() + 1;
  }

  std::vector<unsigned int>
  joined_across_pieces(const RawMesh &mesh, const std::vector<unsigned int> &same)
  {
    const auto is_slit = [&starts = mesh.piece_starts](const Corners &a, const Corners &b) {
      return a != b && std::upper_bound(starts.begin(), starts.end(), a[0]) ==
                         std::upper_bound(starts.begin(), starts.end(), b[0]);
    };
    DisjointSets classes(same.size());
    for (const auto &[place, faces] : faces_with_twins(mesh, same))
      if (std::adjacent_find(faces.begin(), faces.end(), is_slit) == faces.end())
        for (const Corners &face : faces)
          for (std::size_t i = 0; i < face.size(); ++i)
            classes.join(face[i], faces[0][i]);

    // A tagged face may lie in another piece than its cell.
    constexpr unsigned int    none = std::numeric_limits<unsigned int>::max();
    std::vector<unsigned int> target(same.size(), none), corner_at(same.size(), none);
    for (const Element &cell : mesh.elements)
      for (unsigned int i = 0; i < n_vertices(cell.shape); ++i)
        corner_at[same[cell.vertices[i]]] = target[cell.vertices[i]] = classes.of(cell.vertices[i]);
    for (unsigned int v = 0; v < target.size(); ++v)
      if (target[v] == none)
        target[v] = corner_at[same[v]] == none ? v : corner_at[same[v]];
    return target;
  }

  std::optional<unsigned int>
  vertex_between_parts(const RawMesh &mesh, const std::vector<unsigned int> &same)
  {
    DisjointSets parts(same.size());
    for (const Element &cell : mesh.elements)
      for (unsigned int i = 1; i < n_vertices(cell.shape); ++i)
        parts.join(cell.vertices[0], cell.vertices[i]);
    for (unsigned int v = 0; v < same.size(); ++v)
      if (parts.of(v) != parts.of(same[v]))
        return v;
    return std::nullopt;
  }

  std::optional<unsigned int>
  hanging_vertex(const RawMesh &mesh, const double tolerance)
  {
    std::vector<std::pair<unsigned int, unsigned int>> edges;
    for (const Element &cell : mesh.elements)
      for (unsigned int f = 0; f < n_faces(cell.shape); ++f)
        {
          const Element      face = face_of(cell, f);
          const unsigned int n    = n_vertices(face.shape);
          // The faces of a cell run through each edge once in either direction.
          for (unsigned int i = 0; i < n; ++i)
            if (const unsigned int a = face.vertices[i], b = face.vertices[(i + 1) % n]; a < b)
              edges.emplace_back(a, b);
        }
    std::sort(edges.begin(), edges.end());
    edges.erase(std::unique(edges.begin(), edges.end()), edges.end());

    std::vector<Position> points = mesh.vertices;
    for (const auto &[a, b] : edges)
      {
        Position &middle = points.emplace_back();
        for (int c = 0; c < 3; ++c)
          middle[c] = (mesh.vertices[a][c] + mesh.vertices[b][c]) / 2;
      }
    const std::vector<unsigned int> same = representatives(points, tolerance);
    for (unsigned int p = 0; p < points.size(); ++p)
      if ((p < mesh.vertices.size()) != (same[p] < mesh.vertices.size()))
        return std::min(p, same[p]);
    return std::nullopt;
  }
} // namespace perideal::internal
