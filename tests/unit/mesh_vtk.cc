#include "mesh_files.h"

namespace
{
  using namespace mesh_files;


  std::string
  array(const std::string &name, const std::string &values)
  {
    return concat("<DataArray type='Float32' Name='", name, "'>", values, "</DataArray>");
  }

  std::size_t
  n_words(const std::string &text)
  {
    return text.empty() ? 0 : internal::split(text, ' ').size();
  }

  /// A piece with @p points in the x-y plane, whose cells are each a type and its nodes.
  std::string
  piece(const std::vector<std::array<double, 2>>       &points,
        const std::vector<std::pair<int, std::string>> &cells,
        const std::string                              &data = "")
  {
    std::string x, connectivity, offsets, types;
    for (const auto &point : points)
      x += concat(point[0], ' ', point[1], " 0 ");
    std::size_t end = 0;
    for (const auto &[type, nodes] : cells)
      {
        connectivity += nodes + ' ';
        offsets += concat(end += n_words(nodes), ' ');
        types += concat(type, ' ');
      }
    return concat("<Piece NumberOfPoints='",
                  points.size(),
                  "' NumberOfCells='",
                  cells.size(),
                  "'><Points>",
                  array("", x),
                  "</Points><Cells>",
                  array("connectivity", connectivity),
                  array("offsets", offsets),
                  array("types", types),
                  "</Cells>",
                  data,
                  "</Piece>\n");
  }

  std::string
  xml(const std::string &pieces, const std::string &kind = "UnstructuredGrid")
  {
    return concat("<VTKFile><", kind, ">\n", pieces, "</", kind, "></VTKFile>\n");
  }

  std::string
  cell_data(const std::string &name, const std::string &values)
  {
    return "<CellData>" + array(name, values) + "</CellData>";
  }

  /// Two unit squares, one above the other, from @p x on. The points 6 and 7 may be a second lip.
  std::string
  column(const double x, const std::string &upper = "2 3 5 4", const std::string &data = "")
  {
    return piece({{x, 0}, {x + 1, 0}, {x, 1}, {x + 1, 1}, {x, 2}, {x + 1, 2}, {x, 1}, {x + 1, 1}},
                 {{9, "0 1 3 2"}, {9, upper}},
                 data);
  }

  const char *const polydata = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n";

  TEST_F(MeshFormats, VtkPixelsPolygonsAndAttributes)
  {
    const std::string points =
      "POINTS 4 float\n0 0 0 1 0 0 0 1 0 1 1 0\nMETADATA\nINFORMATION 0\n\n";
    const std::string data =
      "POINT_DATA 4\nSCALARS s float\nLOOKUP_TABLE default\n1 nan 3 4\nCELL_DATA 1\nVECTORS v "
      "double\n1 2 3\nSCALARS MaterialID int 1\nLOOKUP_TABLE default\n3\n";
    for (const std::string &grid :
         {"UNSTRUCTURED_GRID\n" + points + "CELLS 1 5\n4 0 1 2 3\nCELL_TYPES 1\n8\n",
          "POLYDATA\n" + points + "POLYGONS 1 5\n4 0 1 3 2\n"})
      {
        const MeshData mesh =
          load(write("a.vtk", concat("# vtk DataFile Version 3.0\n\nASCII\nDATASET ", grid, data)),
               2);
        EXPECT_DOUBLE_EQ(volume(mesh), 1);
        EXPECT_EQ(find_set(mesh, "3").size(), 1U);
      }
  }


  TEST_F(MeshFormats, VtkStripsAndPolygonsBecomeTriangles)
  {
    // An L of area 3, with a straight angle at point 1.
    const std::vector<std::array<double, 2>> points = {
      {0, 0}, {1, 0}, {2, 0}, {2, 1}, {1, 1}, {1, 2}, {0, 2}};
    const std::vector<std::tuple<int, std::string, std::size_t, double>> cases = {
      {7, "0 1 2 3 4 5 6", 5, 3},
      {7, "3 2 1 0 6 5 4 3", 5, 3},
      {7, "0 2 3 4", 1, 1.5},
      {7, "4 5 0 3", 2, 1},
      {6, "0 1 4 2 3", 3, 1.5},
      {6, "0 1 4 4 4 4 5 6", 2, 1}};
    for (const auto &[type, nodes, n_cells, area] : cases)
      {
        const MeshData mesh =
          load(write("a.vtu", xml(piece(points, {{type, nodes}}, cell_data("MaterialID", "4")))),
               2);
        EXPECT_DOUBLE_EQ(volume(mesh), area) << nodes;
        EXPECT_EQ(find_set(mesh, "4").size(), n_cells) << nodes;
      }
    EXPECT_TRUE(contains(error("a.vtu", xml(piece(points, {{7, "0 1 2 1 0 1"}})), 2),
                         ":2: a polygon is flat"));

    const std::string x = "0 0 0 1 0 0 0 1 0 1 1 0";
    for (const std::string &text :
         {concat(polydata, "POINTS 4 float\n", x, "\nTRIANGLE_STRIPS 1 5\n4 0 1 2 3\n"),
          xml(concat("<Piece NumberOfPoints='4' NumberOfStrips='1'><Points>",
                     array("", x),
                     "</Points><Strips>",
                     array("connectivity", "0 1 2 3"),
                     array("offsets", "4"),
                     "</Strips></Piece>"),
              "PolyData")})
      {
        const MeshData mesh = load(write("a", text), 2);
        EXPECT_DOUBLE_EQ(volume(mesh), 1);
        EXPECT_TRUE(mesh.notes.empty());
      }
  }

  TEST_F(MeshFormats, VtkVoxels)
  {
    const MeshData mesh =
      load(write("a.vtk",
                 concat(replaced(polydata, "POLYDATA", "UNSTRUCTURED_GRID"),
                        "POINTS 8 float\n0 0 0 1 0 0 0 2 0 1 2 0 0 0 3 1 0 3 0 2 3 1 2 3\nCELLS 1 "
                        "9\n8 0 1 2 3 4 5 6 7\nCELL_TYPES 1\n11\n")),
           3);
    EXPECT_DOUBLE_EQ(volume(mesh), 6);
  }

  TEST_F(MeshFormats, VtkPiecesAreJoinedAndTheirSlitsStay)
  {
    const auto n_vertices_of = [&](const std::string &pieces) {
      const MeshData mesh = load(write("a.vtu", xml(pieces)), 2);
      EXPECT_FALSE(warns(mesh));
      return mesh.vertices.size();
    };
    EXPECT_EQ(n_vertices_of(column(0) + piece({}, {}) + column(1)), 9U);
    EXPECT_EQ(n_vertices_of(column(0, "6 3 5 4") + column(1)), 10U);
    // The slit runs through the first piece and into the second.
    EXPECT_EQ(n_vertices_of(column(0, "6 7 5 4") + column(1, "6 3 5 4")), 11U);
    // The pieces overlap, and do not say so.
    EXPECT_EQ(n_vertices_of(column(0, "6 3 5 4") + column(0, "6 3 5 4") + column(1)), 10U);

    const std::string edge = piece({{0, 0}, {1, 0}}, {{3, "0 1"}}, cell_data("MaterialID", "4"));
    EXPECT_EQ(points_of(load(write("a.vtu", xml(column(0) + edge)), 2), "4"),
              (Points{{0, 0, 0}, {1, 0, 0}}));
  }

  TEST_F(MeshFormats, PvtuNamesItsPiecesAndGhostsAreDropped)
  {
    write("parts/0.vtu", xml(column(0)));
    const std::string path =
      write("a.pvtu",
            xml("<Piece Source='parts/0.vtu'/>\n<Piece Source='parts/1.vtu'/>",
                "PUnstructuredGrid"));
    EXPECT_TRUE(contains(error_of([&] { load(path, 2); }), "a.pvtu:3: "));
    for (const char *name : {"vtkGhostType", "vtkGhostLevels"})
      {
        write("parts/1.vtu", xml(column(1, "2 3 5 4", cell_data(name, "0 1"))));
        const MeshData mesh = load(path, 2);
        EXPECT_DOUBLE_EQ(volume(mesh), 3);
        EXPECT_EQ(mesh.vertices.size(), 8U);
      }
    write("parts/1.vtu", xml(column(1, "2 3 5 9")));
    EXPECT_TRUE(contains(error_of([&] { load(path, 2); }), "1.vtu:2: a cell uses a point"));
  }

  TEST_F(MeshFormats, VtkCellsWithTheirOwnNodesAreOneBody)
  {
    const std::string loose = write("a.vtu", xml(column(0, "6 7 5 4")));
    EXPECT_EQ(load(loose, 2).vertices.size(), 6U);
    EXPECT_TRUE(warns(load(loose, 2), "The file gives each cell its own copies"));
    EXPECT_FALSE(warns(load(loose, 2, true)));

    // Only its comment tells that the copies in a file of subdivided patches are no slit.
    const std::string by_deal_ii = "<!-- generated by the deal.II library -->\n";
    EXPECT_EQ(load(write("b.vtu", by_deal_ii + xml(column(0, "6 3 5 4"))), 2).vertices.size(), 6U);
    const std::string coarse = piece({{1, 0}, {3, 0}, {3, 2}, {1, 2}}, {{9, "0 1 2 3"}});
    EXPECT_TRUE(contains(error("b.vtu", by_deal_ii + xml(column(0) + coarse), 2),
                         "the node at (1, 1, 0) hangs"));
  }

  TEST_F(MeshFormats, VtkPointsWithVolumesAreACloud)
  {
    const std::vector<std::array<double, 2>> points = {{0, 0}, {1, 0}};
    const std::string legacy = concat(polydata, "POINTS 2 float\n0 0 0 1 0 0\n");
    const std::string data =
      "<PointData>" + array("Volume", "2 3") + array("block_id", "1 7") + "</PointData>";
    for (const std::string &text :
         {xml(piece(points, {}, data)),
          xml(piece(points, {{2, "0 1"}}, data)),
          xml(piece(points,
                    {{1, "1"}, {1, "0"}},
                    "<CellData>" + array("volume", "3 2") + array("ObjectId", "7 1") +
                      "</CellData>")),
          legacy + "POINT_DATA 2\nFIELD f 2\nvolume 1 2 float\n2 3\nblock_id 1 2 int\n1 7\n"})
      {
        const MeshData mesh = load(write("a", text), 2);
        EXPECT_EQ(mesh.volumes, (std::vector<double>{2, 3}));
        EXPECT_EQ(points_of(mesh, "block_7"), (Points{{1, 0, 0}}));
      }
    for (const std::string &text : {xml(piece(points, {})), legacy})
      EXPECT_TRUE(contains(error("a", text, 2), "points alone, without their volumes"));
  }
} // namespace
