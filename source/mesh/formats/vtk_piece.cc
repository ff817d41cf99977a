#include <perideal/base/text.h>
#include <perideal/mesh/formats/binary_numbers.h>
#include <perideal/mesh/formats/gmsh.h>
#include <perideal/mesh/formats/vtk.h>

#include <set>

namespace perideal::internal
{
  namespace
  {
    constexpr int poly_vertex = 2, poly_line = 4, polygon = 7, pixel = 8, voxel = 11;

    /// The shape of a cell with @p n nodes. The corners come first at every order.
    Shape
    shape_of(const double type, const std::size_t n, const RawMesh &mesh, const Place place)
    {
      // The number of nodes is zero where it is free.
      static const std::map<std::int64_t, std::pair<Shape, std::size_t>> types = {
        {1, {Shape::point, 1}},          {poly_vertex, {Shape::point, 0}},
        {3, {Shape::line, 2}},           {poly_line, {Shape::line, 0}},
        {5, {Shape::triangle, 3}},       {pixel, {Shape::quadrilateral, 4}},
        {9, {Shape::quadrilateral, 4}},  {10, {Shape::tetrahedron, 4}},
        {voxel, {Shape::hexahedron, 8}}, {12, {Shape::hexahedron, 8}},
        {21, {Shape::line, 3}},          {22, {Shape::triangle, 6}},
        {23, {Shape::quadrilateral, 8}}, {24, {Shape::tetrahedron, 10}},
        {25, {Shape::hexahedron, 20}},   {28, {Shape::quadrilateral, 9}},
        {29, {Shape::hexahedron, 27}},   {34, {Shape::triangle, 7}},
        {35, {Shape::line, 4}},          {68, {Shape::line, 0}},
        {69, {Shape::triangle, 0}},      {70, {Shape::quadrilateral, 0}},
        {71, {Shape::tetrahedron, 0}},   {72, {Shape::hexahedron, 0}}};

      if (type == polygon && (n == 3 || n == 4))
        return n == 3 ? Shape::triangle : Shape::quadrilateral;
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
  } // namespace

  bool
  is_vtk_tag_array(const std::string_view name)
  {
    static const std::set<std::string> names = {"gmsh:physical",
                                                "cellentityids",
                                                "materialid",
                                                "materialids",
                                                "material_id",
                                                "block_id",
                                                "objectid",
                                                "medit:ref"};
    return names.count(lower(name)) > 0;
  }

  void
  add_vtk_piece(const VtkPiece &piece, RawMesh &mesh, Groups &groups)
  {
    const auto require = [&](const bool condition, const char *cause) {
      if (!condition)
        mesh.fail(piece.cells_place,
                  concat(cause, ". The file is truncated or damaged: copy or export it again."));
    };
    require(piece.types.size() == piece.ends.size(), "there is not one type for each cell");
    require(piece.tags.empty() || piece.tags.size() == piece.ends.size(),
            "there is not one tag for each cell");

    const std::size_t first_vertex = mesh.vertices.size(), n_points = piece.points.size() / 3;
    for (std::size_t p = 0; p < n_points; ++p)
      mesh.add_vertex({{piece.points[3 * p], piece.points[3 * p + 1], piece.points[3 * p + 2]}},
                      piece.points_place);

    for (std::size_t c = 0, begin = 0; c < piece.ends.size(); ++c)
      {
        const std::size_t end =
          index_below(piece.ends[c], piece.connectivity.size() + 1).value_or(0);
        require(end > begin, "the offsets of the cells do not fit their connectivity");
        const double       type = piece.types[c];
        Element            element{shape_of(type, end - begin, mesh, piece.cells_place), {}};
        const unsigned int n    = n_vertices(element.shape);
        const std::size_t  last = type == poly_vertex || type == poly_line ? end - n : begin;
        for (std::size_t first = begin; first <= last; ++first)
          {
            for (unsigned int v = 0; v < n; ++v)
              {
                // Pixels and voxels number their corners row by row, not round a face.
                const unsigned int corner =
                  (type == pixel || type == voxel) && v % 4 >= 2 ? v ^ 1U : v;
                const std::size_t point =
                  index_below(piece.connectivity[first + corner], n_points).value_or(n_points);
                require(point < n_points, "a cell uses a point that does not exist");
                element.vertices[v] = first_vertex + point;
              }
            mesh.add_element(element, piece.cells_place);
            if (const auto tag = piece.tags.empty() ? std::nullopt : whole_number(piece.tags[c]);
                tag && *tag >= 0)
              groups[physical_group(dimension_of(element.shape), *tag)].elements.push_back(element);
          }
        begin = end;
      }
  }
} // namespace perideal::internal
