#include "mesh/formats/clean_up.h"
#include "base/text.h"
#include "mesh/formats/cell_geometry.h"
#include "mesh/formats/seams.h"
#include "mesh/formats/set_names.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace perideal::internal
{
  namespace
  {
    constexpr unsigned int dropped = std::numeric_limits<unsigned int>::max();

    /// Keeps the fourth power of a length within the range of a double.
    constexpr double max_coordinate = 1e60;

    std::string
    shown(const Position &x)
    {
      return concat('(', x[0], ", ", x[1], ", ", x[2], ')');
    }

    template <typename T>
    void
    keep_marked(std::vector<T> &items, const std::vector<bool> &keep)
    {
      std::size_t n = 0;
      for (std::size_t i = 0; i < items.size(); ++i)
        if (keep[i])
          items[n++] = items[i];
      items.resize(n);
    }

    /// Marks the first of the elements that share all their vertices.
    std::vector<bool>
    first_occurrences(std::vector<Element> elements)
    {
      for (Element &element : elements)
        {
          std::fill(element.vertices.begin() + n_vertices(element.shape),
                    element.vertices.end(),
                    dropped);
          std::sort(element.vertices.begin(), element.vertices.end());
        }
      const auto less = [&](const unsigned int a, const unsigned int b) {
        return std::tie(elements[a].shape, elements[a].vertices) <
               std::tie(elements[b].shape, elements[b].vertices);
      };
      std::vector<unsigned int> order(elements.size());
      std::iota(order.begin(), order.end(), 0);
      std::stable_sort(order.begin(), order.end(), less);
      std::vector<bool> first(elements.size());
      for (std::size_t i = 0; i < order.size(); ++i)
        first[order[i]] = i == 0 || less(order[i - 1], order[i]);
      return first;
    }

    void
    keep_elements(RawMesh &mesh, const std::vector<bool> &keep)
    {
      keep_marked(mesh.elements, keep);
      keep_marked(mesh.places, keep);
    }

    void
    select_body(RawMesh &mesh, const int dim)
    {
      const int         found = highest_dimension(mesh.elements);
      std::vector<bool> in_body;
      for (const Element &element : mesh.elements)
        in_body.push_back(dimension_of(element.shape) == dim);
      if (found < 2)
        mesh.fail({},
                  "the mesh has no cells that fill an area or a volume. Is the file truncated? If "
                  "it is from Gmsh, put the body into a physical group too.");
      if (found != dim)
        mesh.fail({},
                  concat("the mesh is ",
                         found,
                         "D, but the problem is ",
                         dim,
                         "D. Set the dimension to ",
                         found,
                         ", or export a mesh with ",
                         dim,
                         "D cells."));
      keep_elements(mesh, in_body);
      for (std::size_t c = 0; dim == 3 && c < mesh.elements.size(); ++c)
        if (mesh.elements[c].shape != mesh.elements[0].shape)
          mesh.fail(mesh.places[c],
                    "the mesh mixes tetrahedra and hexahedra, which deal.II cannot hold together. "
                    "Mesh the body with one of the two.");
    }

    /// Replaces each vertex v by target[v], which is dropped, or a vertex that is its own target.
    void
    renumber(RawMesh &mesh, const std::vector<unsigned int> &target)
    {
      std::vector<bool>         stays(target.size());
      std::vector<unsigned int> index(target.size());
      for (unsigned int v = 0, n = 0; v < target.size(); ++v)
        if (target[v] == v)
          {
            stays[v] = true;
            index[v] = n++;
          }
      keep_marked(mesh.vertices, stays);
      keep_marked(mesh.volumes, stays);

      const auto apply = [&](std::vector<Element> &elements) {
        std::vector<bool> whole(elements.size(), true);
        for (std::size_t e = 0; e < elements.size(); ++e)
          for (unsigned int i = 0; i < n_vertices(elements[e].shape); ++i)
            if (unsigned int &v = elements[e].vertices[i]; target[v] == dropped)
              whole[e] = false;
            else
              v = index[target[v]];
        keep_marked(elements, whole);
      };
      apply(mesh.elements);
      for (auto &set : mesh.sets)
        apply(set.second);
      for (const auto &[ends, bulge] : std::exchange(mesh.bulges, {}))
        if (const unsigned int a = target[ends[0]], b = target[ends[1]];
            a != dropped && b != dropped)
          mesh.bulges[{{index[std::min(a, b)], index[std::max(a, b)]}}] = bulge;
    }

    void
    drop_unused_vertices(RawMesh &mesh)
    {
      std::vector<unsigned int> target(mesh.vertices.size(), dropped);
      for (const Element &cell : mesh.elements)
        for (unsigned int i = 0; i < n_vertices(cell.shape); ++i)
          target[cell.vertices[i]] = cell.vertices[i];
      if (const auto n = std::count(target.begin(), target.end(), dropped); n > 0)
        {
          mesh.notes.push_back(concat("Nodes that are no corner of a cell are left out: ", n, '.'));
          renumber(mesh, target);
        }
    }

    void
    apply_scale(RawMesh &mesh, const double scale, const int dim)
    {
      for (Position &position : mesh.vertices)
        for (double &x : position)
          if (x *= scale; std::abs(x) > max_coordinate)
            mesh.fail({},
                      concat("a coordinate is ",
                             x,
                             ", beyond the limit of ",
                             max_coordinate,
                             ". Check the mesh and its scale."));
      for (auto &entry : mesh.bulges)
        for (double &x : entry.second)
          x *= scale;
      for (double &volume : mesh.volumes)
        if (volume *= std::pow(scale, dim); !std::isnormal(volume))
          mesh.fail({},
                    concat("the volume of a point is ", volume, ". Check the mesh and its scale."));
    }

    Position
    extent_of(const std::vector<Position> &vertices)
    {
      Position extent{};
      for (int c = 0; c < 3; ++c)
        {
          const auto [low, high] =
            std::minmax_element(vertices.begin(),
                                vertices.end(),
                                [c](const Position &a, const Position &b) { return a[c] < b[c]; });
          extent[c] = (*high)[c] - (*low)[c];
        }
      return extent;
    }

    void
    check_plane(RawMesh &mesh, const Position &extent, const int dim)
    {
      const bool flat = extent[2] <= 1e-6 * std::max(extent[0], extent[1]);
      if (dim == 3)
        {
          if (extent[2] == 0 && !mesh.volumes.empty())
            mesh.fail({},
                      "all points have the same z, but the problem is 3D. Set the dimension to 2.");
          return;
        }
      if (!flat)
        mesh.fail(
          {},
          concat(
            "the problem is 2D, but the mesh does not lie in a plane of constant z: its extent is ",
            shown(extent),
            ". Rotate it into the x-y plane, or use a 3D mesh and problem."));
      if (std::abs(mesh.vertices[0][2]) > 1e-6 * std::max(extent[0], extent[1]))
        mesh.notes.push_back(
          concat("The mesh is moved from z = ", mesh.vertices[0][2], " to z = 0."));
      for (Position &position : mesh.vertices)
        position[2] = 0;
    }

    /// Far below the size of any cell.
    double
    tolerance_of_cells(const RawMesh &mesh)
    {
      double least = std::numeric_limits<double>::infinity();
      for (const Element &cell : mesh.elements)
        for (unsigned int v = 1; v < n_vertices(cell.shape); ++v)
          for (unsigned int w = 0; w < v; ++w)
            least =
              std::min(least,
                       distance(mesh.vertices[cell.vertices[v]], mesh.vertices[cell.vertices[w]]));
      return 1e-3 * least;
    }

    /// Wide enough for coordinates in single precision.
    double
    coincidence_tolerance(const RawMesh &mesh, const double diameter)
    {
      return std::min((mesh.elements.empty() ? 1e-12 : 1e-6) * diameter, tolerance_of_cells(mesh));
    }

    /// Undoes what a writer has cut apart, and drops the vertices that no cell uses.
    void
    join_copied_vertices(RawMesh &mesh, const bool merge)
    {
      const std::vector<unsigned int> same =
        representatives(mesh.vertices, tolerance_of_cells(mesh));
      const std::size_t before = mesh.vertices.size();
      renumber(mesh, mesh.has_loose_cells ? same : joined_across_pieces(mesh, same));
      const std::size_t n = before - mesh.vertices.size();
      drop_unused_vertices(mesh);
      if (n == 0)
        return;
      if (!mesh.has_loose_cells)
        mesh.notes.push_back(concat("Nodes that pieces of the file share are joined: ", n, '.'));
      else
        (merge ? mesh.notes : mesh.warnings)
          .push_back(
            concat("The file gives each cell its own copies of the nodes. They are joined, which "
                   "also closes any slit.",
                   merge ? "" : " If the body has none, set \"Merge duplicate nodes\" to say so."));
    }

    void
    treat_duplicate_vertices(RawMesh &mesh, const double tolerance, const bool merge)
    {
      const std::vector<unsigned int> target = representatives(mesh.vertices, tolerance);
      std::size_t                     n      = 0;
      Position                        example{};
      for (unsigned int v = 0; v < target.size(); ++v)
        if (target[v] != v)
          {
            ++n;
            example = mesh.vertices[v];
            if (!mesh.volumes.empty())
              mesh.volumes[target[v]] += mesh.volumes[v];
          }
      if (n == 0)
        return;
      if (merge)
        {
          renumber(mesh, target);
          mesh.notes.push_back(concat("Duplicate nodes are merged: ", n, '.'));
        }
      else if (mesh.volumes.empty())
        {
          mesh.notes.push_back(concat("Duplicate nodes are taken as the lips of a slit: ",
                                      n,
                                      ", one of them at ",
                                      shown(example),
                                      ". If they are a seam, set \"Merge duplicate nodes\"."));
          if (const auto v = vertex_between_parts(mesh, target))
            mesh.warnings.push_back(
              concat("Parts of the mesh touch at ",
                     shown(mesh.vertices[*v]),
                     " but share no node, so no force passes between them. If "
                     "they are one body, set \"Merge duplicate nodes\"."));
        }
      else
        mesh.fail({},
                  concat("two points lie at ",
                         shown(example),
                         ", and a point cloud has no cells to tell the lips of a slit apart. "
                         "Remove one, or set \"Merge duplicate nodes\"."));
    }

    /// Only where slits are kept can such a node be meant, as part of a lip.
    void
    check_hanging_vertices(RawMesh &mesh)
    {
      const auto v =
        mesh.elements.empty() ? std::nullopt : hanging_vertex(mesh, tolerance_of_cells(mesh));
      if (!v)
        return;
      const std::string cause = " node at " + shown(mesh.vertices[*v]) +
                                " hangs in the middle of another cell's edge, so the body is cut "
                                "there. Write the mesh without local refinement.";
      if (mesh.has_loose_cells)
        mesh.fail({}, "the" + cause);
      mesh.warnings.push_back("The" + cause);
    }

    void
    orient_cells(RawMesh &mesh)
    {
      std::size_t n_turned = 0;
      for (std::size_t c = 0; c < mesh.elements.size(); ++c)
        {
          Element          &cell  = mesh.elements[c];
          const Orientation found = orientation(cell, mesh.vertices);
          if (found == Orientation::degenerate)
            mesh.fail(mesh.places[c],
                      concat("the cell with a corner at ",
                             shown(mesh.vertices[cell.vertices[0]]),
                             " is degenerate: it is flat, folds over itself or repeats a node. "
                             "Correct its nodes, or mesh the body again."));
          if (found == Orientation::inverted)
            {
              turn(cell);
              ++n_turned;
            }
        }
      if (n_turned > 0)
        mesh.notes.push_back(concat("Inverted cells are turned: ", n_turned, '.'));
    }

    void
    drop_repeated_cells(RawMesh &mesh)
    {
      const std::size_t before = mesh.elements.size();
      keep_elements(mesh, first_occurrences(mesh.elements));
      if (mesh.elements.size() < before)
        mesh.notes.push_back(
          concat("Repeated cells count once: ", before - mesh.elements.size(), '.'));
    }

    void
    tidy_sets(RawMesh &mesh, const int dim)
    {
      for (auto &[name, set] : mesh.sets)
        {
          keep_marked(set, first_occurrences(set));
          for (Element &element : set)
            if (dimension_of(element.shape) == dim &&
                orientation(element, mesh.vertices) == Orientation::inverted)
              turn(element);
        }
    }
  } // namespace

  MeshData
  clean_up(RawMesh mesh, const MeshFile &file, const int dim)
  {
    if (!(file.scale > 0) || !std::isfinite(file.scale))
      mesh.fail({}, concat("the scale of the mesh is ", file.scale, ". Give a positive number."));

    if (mesh.ends_abruptly)
      mesh.notes.emplace_back(
        "The last line of the file has no line end. Check that the file is not truncated.");
    apply_scale(mesh, file.scale, dim);
    if (mesh.volumes.empty())
      {
        select_body(mesh, dim);
        if (mesh.has_loose_cells || !mesh.piece_starts.empty())
          join_copied_vertices(mesh, file.merge_duplicate_nodes);
        else
          drop_unused_vertices(mesh);
      }
    else
      keep_elements(mesh, std::vector<bool>(mesh.elements.size(), false));

    const Position extent = extent_of(mesh.vertices);
    check_plane(mesh, extent, dim);
    orient_cells(mesh);
    treat_duplicate_vertices(mesh,
                             coincidence_tolerance(mesh, distance(extent, {})),
                             file.merge_duplicate_nodes);
    if (file.merge_duplicate_nodes)
      orient_cells(mesh); // merging moves vertices, which can flatten a sliver
    drop_repeated_cells(mesh);
    check_hanging_vertices(mesh);
    tidy_sets(mesh, dim);

    MeshData result;
    result.vertices = std::move(mesh.vertices);
    result.cells    = std::move(mesh.elements);
    result.volumes  = std::move(mesh.volumes);
    result.bulges   = std::move(mesh.bulges);
    move_sets(mesh, result);
    result.notes    = std::move(mesh.notes);
    result.warnings = std::move(mesh.warnings);
    return result;
  }
} // namespace perideal::internal
