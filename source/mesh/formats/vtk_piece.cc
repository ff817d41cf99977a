#include "base/text.h"
#include "mesh/formats/binary_numbers.h"
#include "mesh/formats/gmsh.h"
#include "mesh/formats/polygon.h"
#include "mesh/formats/seams.h"
#include "mesh/formats/vtk.h"

#include <algorithm>

namespace perideal::internal
{
  namespace
  {
    constexpr int empty_cell = 0, poly_vertex = 2, poly_line = 4, strip = 6, polygon = 7, pixel = 8,
                  voxel = 11, quadratic_polygon = 36;

    /// Cutting a polygon into triangles takes time that grows faster than the square of this.
    constexpr std::size_t max_polygon_corners = 1000;

    /// The shape of a cell with @p n nodes. The corners come first at every order.
    Shape
    shape_of(const double type, const std::size_t n, const RawMesh &mesh, const Place place)
    {
      // The number of nodes is zero where it is free.
      static const std::map<std::int64_t, std::pair<Shape, std::size_t>> types = {
        {1, {Shape::point, 1}},
        {poly_vertex, {Shape::point, 0}},
        {3, {Shape::line, 2}},
        {poly_line, {Shape::line, 0}},
        {5, {Shape::triangle, 3}},
        {strip, {Shape::triangle, 0}},
        {pixel, {Shape::quadrilateral, 4}},
        {9, {Shape::quadrilateral, 4}},
        {10, {Shape::tetrahedron, 4}},
        {voxel, {Shape::hexahedron, 8}},
        {12, {Shape::hexahedron, 8}},
        {21, {Shape::line, 3}},
        {22, {Shape::triangle, 6}},
        {23, {Shape::quadrilateral, 8}},
        {24, {Shape::tetrahedron, 10}},
        {25, {Shape::hexahedron, 20}},
        {28, {Shape::quadrilateral, 9}},
        {29, {Shape::hexahedron, 27}},
        {30, {Shape::quadrilateral, 6}},
        {33, {Shape::hexahedron, 24}},
        {34, {Shape::triangle, 7}},
        {35, {Shape::line, 4}},
        {68, {Shape::line, 0}},
        {69, {Shape::triangle, 0}},
        {70, {Shape::quadrilateral, 0}},
        {71, {Shape::tetrahedron, 0}},
        {72, {Shape::hexahedron, 0}},
        {75, {Shape::line, 0}},
        {76, {Shape::triangle, 0}},
        {77, {Shape::quadrilateral, 0}},
        {78, {Shape::tetrahedron, 0}},
        {79, {Shape::hexahedron, 0}}};

      const auto found = types.find(whole_number(type).value_or(0));
      if (found == types.end())
        mesh.fail(place, unsupported_element(concat(type, " with ", n, " nodes")));
      const auto [shape, n_nodes] = found->second;
      if (n_nodes == 0 ? n < n_vertices(shape) : n != n_nodes)
        mesh.fail(place,
                  concat("a cell of type ",
                         type,
                         " cannot have ",
                         n,
                         " nodes. The file is truncated or damaged: export it again."));
      return shape;
    }

    /// The elements that make up a cell with these nodes.
    std::vector<Element>
    elements_of(const double              type,
                std::vector<unsigned int> nodes,
                const RawMesh            &mesh,
                const Place               place)
    {
      if (type == polygon || type == quadratic_polygon)
        {
          nodes.resize(type == polygon ? nodes.size() : nodes.size() / 2);
          if (nodes.size() > max_polygon_corners)
            mesh.fail(place,
                      concat("a polygon has more than ",
                             max_polygon_corners,
                             " corners, which is the limit. Mesh its inside."));
          std::vector<Element> cells = cells_of_polygon(nodes, mesh.vertices);
          if (cells.empty())
            mesh.fail(place,
                      "a polygon is flat or crosses itself. Correct it, or mesh the body again.");
          return cells;
        }

      Element              element{shape_of(type, nodes.size(), mesh, place), {}};
      const unsigned int   n        = n_vertices(element.shape);
      const bool           is_chain = type == poly_vertex || type == poly_line || type == strip;
      auto                &v        = element.vertices;
      std::vector<Element> elements;
      for (std::size_t first = 0; first <= (is_chain ? nodes.size() - n : 0); ++first)
        {
          // Pixels and voxels number their corners row by row, not round a face.
          for (unsigned int i = 0; i < n; ++i)
            v[i] = nodes[first + ((type == pixel || type == voxel) && i % 4 >= 2 ? i ^ 1U : i)];
          if (type == strip && first % 2 == 1)
            std::swap(v[0], v[1]);
          // A strip repeats a node to turn a corner, or to jump.
          if (type != strip || (v[0] != v[1] && v[1] != v[2] && v[2] != v[0]))
            elements.push_back(element);
        }
      return elements;
    }

    using Data = std::map<VtkRole, std::vector<double>>;

    std::optional<double>
    value_of(const Data &data, const VtkRole role, const std::size_t i)
    {
      const auto found = data.find(role);
      return found == data.end() ? std::nullopt : std::optional(found->second[i]);
    }

    /// Whether an item belongs to another piece, or is hidden.
    bool
    is_ghost(const Data &data, const std::size_t i, const bool of_cell)
    {
      // The bits of a cell are duplicate, refined and hidden; of a point, duplicate and hidden.
      const std::size_t bits =
        index_below(value_of(data, VtkRole::ghost_type, i).value_or(0), 256).value_or(0);
      return (bits & (of_cell ? 1U | 8U | 32U : 1U | 2U)) != 0 ||
             value_of(data, VtkRole::ghost_level, i) > 0.;
    }

    class PieceReader
    {
    public:
      PieceReader(const VtkPiece &input, RawMesh &result, Groups &its_groups)
        : piece(input)
        , mesh(result)
        , groups(its_groups)
        , n_points(input.points.size() / 3)
      {
        require(piece.types.size() == piece.ends.size(), "there is not one type for each cell");
        for (const auto &array : piece.cell_data)
          require(array.second.size() == piece.ends.size(),
                  "an array has not one value for each cell");
        for (const auto &array : piece.point_data)
          require(array.second.size() == n_points, "an array has not one value for each point");
      }

      void
      add_cells()
      {
        const std::size_t first_vertex = mesh.vertices.size();
        if (first_vertex > 0 && n_points > 0)
          mesh.piece_starts.push_back(first_vertex);
        for (std::size_t p = 0; p < n_points; ++p)
          add_vertex(p);
        for (std::size_t c = 0; c < piece.ends.size(); ++c)
          if (piece.types[c] != empty_cell && !is_ghost(piece.cell_data, c, true))
            for (const Element &element :
                 elements_of(piece.types[c], points_of(c, first_vertex), mesh, piece.cells_place))
              {
                mesh.add_element(element, piece.cells_place);
                if (const auto tag = tag_of(piece.cell_data, c))
                  groups[physical_group(dimension_of(element.shape), *tag)].elements.push_back(
                    element);
              }
      }

      /// The data of a point may be its own, or those of the vertex cell that holds it.
      void
      add_cloud()
      {
        std::vector<std::optional<std::size_t>> cell_of(n_points);
        for (std::size_t c = 0; c < piece.ends.size(); ++c)
          if (const auto points = points_of(c, 0); points.size() == 1)
            cell_of[points[0]] = c;
        for (std::size_t p = 0; p < n_points; ++p)
          {
            const std::optional<std::size_t> c = cell_of[p];
            if (is_ghost(piece.point_data, p, false) || (c && is_ghost(piece.cell_data, *c, true)))
              continue;
            auto volume = value_of(piece.point_data, VtkRole::volume, p);
            auto tag    = tag_of(piece.point_data, p);
            if (c && !volume)
              volume = value_of(piece.cell_data, VtkRole::volume, *c);
            if (c && !tag)
              tag = tag_of(piece.cell_data, *c);
            if (!volume)
              mesh.fail(
                piece.points_place,
                "the file holds points alone, without their volumes. For a point cloud, add an "
                "array called \"volume\". If it should have cells, it is truncated: export it "
                "again.");
            if (!(*volume > 0))
              mesh.fail(piece.points_place,
                        concat("point ",
                               p,
                               " has a volume of ",
                               *volume,
                               ". Give each point a positive one."));
            if (tag)
              groups[{"block", *tag}].elements.push_back(point_element(mesh.vertices.size()));
            mesh.volumes.push_back(*volume);
            add_vertex(p);
          }
      }

    private:
      void
      require(const bool condition, const char *cause) const
      {
        if (!condition)
          mesh.fail(piece.cells_place,
                    concat(cause, ". The file is truncated or damaged: copy or export it again."));
      }

      static std::optional<std::int64_t>
      tag_of(const Data &data, const std::size_t i)
      {
        const auto tag = whole_number(value_of(data, VtkRole::tag, i).value_or(-1));
        return tag >= 0 ? tag : std::nullopt;
      }

      void
      add_vertex(const std::size_t p)
      {
        mesh.add_vertex({{piece.points[3 * p], piece.points[3 * p + 1], piece.points[3 * p + 2]}},
                        piece.points_place);
      }

      std::vector<unsigned int>
      points_of(const std::size_t cell, const std::size_t first_vertex) const
      {
        const std::size_t limit = piece.connectivity.size() + 1;
        const std::size_t begin =
          cell == 0 ? 0 : index_below(piece.ends[cell - 1], limit).value_or(limit);
        const std::size_t end = index_below(piece.ends[cell], limit).value_or(0);
        require(end > begin, "the offsets of the cells do not fit their connectivity");
        std::vector<unsigned int> points;
        for (std::size_t i = begin; i < end; ++i)
          {
            const std::size_t point =
              index_below(piece.connectivity[i], n_points).value_or(n_points);
            require(point < n_points, "a cell uses a point that does not exist");
            points.push_back(first_vertex + point);
          }
        return points;
      }

      const VtkPiece &piece;
      RawMesh        &mesh;
      Groups         &groups;
      std::size_t     n_points;
    };
  } // namespace

  bool
  VtkPiece::is_cloud() const
  {
    return std::all_of(types.begin(), types.end(), [](const double type) {
      return type == 1 || type == poly_vertex;
    });
  }

  std::vector<double> *
  VtkPiece::array_for(const std::string_view name, const bool on_cells)
  {
    static const std::map<std::string, VtkRole> roles = {{"gmsh:physical", VtkRole::tag},
                                                         {"cellentityids", VtkRole::tag},
                                                         {"materialid", VtkRole::tag},
                                                         {"materialids", VtkRole::tag},
                                                         {"material_id", VtkRole::tag},
                                                         {"block_id", VtkRole::tag},
                                                         {"objectid", VtkRole::tag},
                                                         {"medit:ref", VtkRole::tag},
                                                         {"volume", VtkRole::volume},
                                                         {"volumes", VtkRole::volume},
                                                         {"vtkghosttype", VtkRole::ghost_type},
                                                         {"vtkghostlevels", VtkRole::ghost_level}};
    const auto                                  found = roles.find(lower(name));
    if (found == roles.end() || ((!on_cells || found->second == VtkRole::volume) && !is_cloud()))
      return nullptr;
    const auto [array, is_first] = (on_cells ? cell_data : point_data).try_emplace(found->second);
    return is_first ? &array->second : nullptr;
  }

  bool
  is_from_data_out(const std::string_view bytes)
  {
    return bytes.substr(0, 256).find("generated by the deal.II library") != std::string_view::npos;
  }

  void
  add_vtk_pieces(const std::vector<VtkPiece> &pieces, RawMesh &mesh)
  {
    const bool is_cloud = std::all_of(pieces.begin(), pieces.end(), [](const VtkPiece &piece) {
      return piece.is_cloud();
    });
    Groups     groups;
    for (const VtkPiece &piece : pieces)
      if (is_cloud)
        PieceReader(piece, mesh, groups).add_cloud();
      else
        PieceReader(piece, mesh, groups).add_cells();
    add_groups(std::move(groups), mesh);
    mesh.has_loose_cells |= cells_share_no_vertex(mesh);
  }
} // namespace perideal::internal
