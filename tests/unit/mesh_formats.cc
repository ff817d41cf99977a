#include <perideal/base/errors.h>
#include <perideal/base/text.h>
#include <perideal/mesh/read_mesh.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <clocale>
#include <cmath>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <set>

namespace
{
  using namespace perideal;
  using internal::concat;
  using internal::read_bytes;
  namespace fs = std::filesystem;
  using Point  = std::array<double, 3>;
  using Points = std::set<Point>;

  std::string
  fixture(const std::string &name)
  {
    return PERIDEAL_SOURCE_DIR "/tests/data/meshes/" + name;
  }

  MeshData
  load(const std::string &path, const int dim, const bool merge = false)
  {
    return read_mesh({path, 1, merge, {}}, dim);
  }

  /// Signed, so that an inverted cell shows. Exact for cells with plane faces.
  double
  volume(const MeshData &mesh)
  {
    double sum = std::accumulate(mesh.volumes.begin(), mesh.volumes.end(), 0.);
    for (const Element &cell : mesh.cells)
      {
        const auto edge = [&](const int v) {
          const Point &a = mesh.vertices[cell.vertices[0]], &b = mesh.vertices[cell.vertices[v]];
          return Point{{b[0] - a[0], b[1] - a[1], b[2] - a[2]}};
        };
        const auto triple = [](const Point &a, const Point &b, const Point &c) {
          return (a[1] * b[2] - a[2] * b[1]) * c[0] + (a[2] * b[0] - a[0] * b[2]) * c[1] +
                 (a[0] * b[1] - a[1] * b[0]) * c[2];
        };
        if (cell.shape == Shape::tetrahedron)
          sum += triple(edge(1), edge(2), edge(3)) / 6;
        else if (cell.shape == Shape::hexahedron)
          for (const auto &[a, b] : {std::pair{1, 2}, {2, 3}, {3, 7}, {7, 4}, {4, 5}, {5, 1}})
            sum += triple(edge(a), edge(b), edge(6)) / 6;
        else
          for (unsigned int v = 2; v < n_vertices(cell.shape); ++v)
            sum += triple(edge(v - 1), edge(v), {{0, 0, 1}}) / 2;
      }
    return sum;
  }

  /// Rounded to nine decimals.
  Points
  points_of(const MeshData &mesh, const std::string &set)
  {
    Points points;
    for (const Element &element : find_set(mesh, set))
      for (unsigned int v = 0; v < n_vertices(element.shape); ++v)
        {
          Point x = mesh.vertices.at(element.vertices[v]);
          for (double &c : x)
            c = std::round(c * 1e9) / 1e9;
          points.insert(x);
        }
    return points;
  }

  testing::AssertionResult
  contains(const std::string &text, const std::string &part)
  {
    if (text.find(part) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "no \"" << part << "\" in: " << text;
  }

  testing::AssertionResult
  notes(const MeshData &mesh, const std::string &part)
  {
    return contains(internal::join(mesh.notes, " "), part);
  }

  template <typename Action>
  std::string
  error_of(const Action &action)
  {
    try
      {
        action();
      }
    catch (const InputError &error)
      {
        return error.what();
      }
    return "";
  }

  std::string
  replaced(std::string text, const std::string &from, const std::string &to)
  {
    return text.replace(text.find(from), from.size(), to);
  }

  /// ASCII text as Windows saves "Unicode", with typographic minus signs before digits.
  std::string
  as_utf16(const std::string &text)
  {
    std::string result = "\xff\xfe";
    for (std::size_t i = 0; i < text.size(); ++i)
      if (text[i] == '\n')
        result.append("\r\0\n\0", 4);
      else if (text[i] == '-' && std::isdigit(text[i + 1]) != 0)
        result += "\x12\x22";
      else
        result.append({text[i], '\0'});
    return result;
  }

  const char *const square = "*node\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n";
  const char *const rectangle_script =
    "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {0, 0, 0, 2, 1};\nMesh.MeshSizeMin = 1;\n";

  class MeshFormats : public testing::Test
  {
  protected:
    void
    SetUp() override
    {
      std::string pattern = fs::temp_directory_path() / "maillage é XXXXXX";
      ASSERT_NE(mkdtemp(pattern.data()), nullptr);
      directory = pattern;
    }

    void
    TearDown() override
    {
      fs::remove_all(directory);
    }

    std::string
    write(const std::string &name, const std::string &content) const
    {
      const fs::path path = directory / name;
      fs::create_directories(path.parent_path());
      fs::remove(path);
      std::ofstream(path, std::ios::binary) << content;
      return path;
    }

    std::string
    error(const std::string &name, const std::string &content, const int dim) const
    {
      return error_of([&] { load(write(name, content), dim); });
    }

    fs::path directory;
  };

  std::vector<std::string>
  box_files()
  {
    std::vector<std::string> names;
    for (const auto &entry : fs::directory_iterator(fixture("")))
      if (const std::string name = entry.path().filename(); name.rfind("box", 0) == 0)
        names.push_back(name);
    return names;
  }

  TEST_F(MeshFormats, EveryFormatGivesTheSameBox)
  {
    ASSERT_GE(box_files().size(), 19U);
    for (const std::string &name : box_files())
      {
        SCOPED_TRACE(name);
        const MeshData mesh = load(fixture(name), 3);
        EXPECT_EQ(mesh.vertices.size(), 12U);
        EXPECT_EQ(mesh.cells.size(), 2U);
        EXPECT_NEAR(volume(mesh), 6, 1e-12);
        const bool numbered = name != "box_gmsh.inp";
        EXPECT_EQ(find_set(mesh, numbered ? "1" : "body").size(), 2U);
        EXPECT_EQ(points_of(mesh, numbered ? "7" : "top"),
                  (Points{{0, 0, 3}, {1, 0, 3}, {1, 2, 3}, {0, 2, 3}}));
        EXPECT_TRUE(contains(error_of([&] { load(fixture(name), 2); }), "the problem is 2D"));
      }
  }

  TEST_F(MeshFormats, TruncatedFilesAreErrors)
  {
    for (const std::string &name : box_files())
      {
        // Scripts and flat Abaqus files have no closing mark; in legacy VTK, data are optional.
        if (name == "box.geo" || name == "box_gmsh.inp")
          continue;
        const std::string bytes = read_bytes(fixture(name));
        const std::size_t end   = std::min(bytes.find("POINT_DATA"), bytes.size()) - 2;
        for (std::size_t size = 0; size < end; size += 1 + end / 60)
          EXPECT_TRUE(contains(error(name, bytes.substr(0, size), 3), name)) << size << " bytes";
      }
    const std::string assembly = read_bytes(fixture("assembly.inp"));
    for (const char *cut : {"*End Part", "50, 60", "*End Assembly", "*End Step", "ment, Type"})
      EXPECT_TRUE(contains(error("a.inp", assembly.substr(0, assembly.find(cut)), 2), "truncated"))
        << cut;
    EXPECT_TRUE(contains(error("a.inp", concat(square, "*element,type=cps3\n1,1,2,3"), 2),
                         "a.inp:7: the file stops"));
    EXPECT_TRUE(notes(load(write("a.inp", concat(square, "*element,type=cps4\n1,1,2,3,4")), 2),
                      "no line end"));
    EXPECT_TRUE(contains(error("a.txt", "0 0 0 1 1e-12\n1 1 1 1 1e-1", 3), "truncated"));
  }

  TEST_F(MeshFormats, CountsInHeadersAreNotTrusted)
  {
    const std::vector<std::array<std::string, 3>> changes = {
      {"box_22.msh", "$Nodes\n12", "$Nodes\n99999999999999"},
      {"box_ucd.inp", "12 3", "99999999999999 3"},
      {"box_51.vtk", "POINTS 12", "POINTS 99999999999999"},
      {"box_51_binary.vtk", "POINTS 12", "POINTS 9000000000000000000"},
      {"box_zlib.vtu", "Points=\"12", "Points=\"99999999999999"},
      {"box.exo", std::string("num_nodes\0\0\0\0", 13), std::string("num_nodes\0\0\0\x7f", 13)}};
    for (const auto &[name, from, to] : changes)
      {
        const std::string message = error(name, replaced(read_bytes(fixture(name)), from, to), 3);
        EXPECT_TRUE(contains(message, "export it again")) << name;
      }
    const MeshData mesh = load(
      write(
        "a.inp",
        concat(square,
               "*element,type=cps4\n1,1,2,3,4\n*nset,nset=a,generate\n0,9223372036854775807\n")),
      2);
    EXPECT_EQ(find_set(mesh, "a").size(), 4U);
  }

  TEST_F(MeshFormats, TextEncodingsDoNotMatter)
  {
    for (const std::string name : {"box.geo",
                                   "box_22.msh",
                                   "box_41.msh",
                                   "box_gmsh.inp",
                                   "box_ucd.inp",
                                   "box_51.vtk",
                                   "box_ascii.vtu",
                                   "peridigm.txt"})
      {
        SCOPED_TRACE(name);
        const MeshData    clean = load(fixture(name), 3);
        const std::string text  = read_bytes(fixture(name));
        for (const std::string &variant : {as_utf16(text), "\xef\xbb\xbf" + text})
          {
            const MeshData mesh = load(write(name, variant), 3);
            EXPECT_EQ(mesh.vertices, clean.vertices);
            EXPECT_EQ(mesh.sets.size(), clean.sets.size());
          }
      }
  }

  TEST_F(MeshFormats, UnusualBlanksDoNotMatter)
  {
    const std::string vtk =
      replaced(read_bytes(fixture("box_51.vtk")), "# vtk Data", "#\u00a0vtk\u00a0Data");
    EXPECT_EQ(load(write("a.vtk", vtk), 3).cells.size(), 2U);
    const std::string gap(300'000, '\n');
    EXPECT_TRUE(contains(error("a.txt", "0\t0\t0\t1\t1.0D-3" + gap + "x\n", 3), "a.txt:300001:"));
  }

  TEST_F(MeshFormats, SetsAreFoundByNameNumberAndAnyCase)
  {
    MeshData mesh = load(fixture("box_22.msh"), 3);
    for (const char *name : {"top", "TOP", "7", "Surface_7"})
      EXPECT_EQ(&find_set(mesh, name), &mesh.sets.at("top"));
    EXPECT_EQ(find_set(mesh, "steel").size(), 2U);
    const std::string unknown = error_of([&] { find_set(mesh, "tpo"); });
    EXPECT_TRUE(contains(unknown, "Did you mean \"top\""));
    EXPECT_TRUE(contains(unknown, "\"steel\" (2, volume_2)"));

    mesh.sets["Top"] = {};
    EXPECT_TRUE(find_set(mesh, "Top").empty());
    EXPECT_TRUE(contains(error_of([&] { find_set(mesh, "TOP"); }), "several sets"));
  }

  TEST_F(MeshFormats, ANumberThatTwoKindsShareNamesNeither)
  {
    const MeshData mesh =
      load(write("a.geo",
                 concat(rectangle_script,
                        "Physical Curve(1) = {1};\nPhysical Surface(1) = {1};\n")),
           2);
    EXPECT_EQ(find_set(mesh, "curve_1")[0].shape, Shape::line);
    EXPECT_TRUE(contains(error_of([&] { find_set(mesh, "1"); }), "surface_1"));
  }

  TEST_F(MeshFormats, CleanUpMendsWhatItCan)
  {
    const std::string path =
      write("a.inp",
            "*node\n5,0,0,7\n6,1,0,7\n8,9,9,9\n70,1,1,7\n80,0,1,7\n90,2,0,7\n"
            "*element,type=cps4,elset=turned\n1,5,80,70,6\n2,6,70,80,5\n"
            "*element,type=cps3\n3,6,70,90\n"
            "*element,type=t2d2,elset=lines\n4,5,6\n5,6,8\n"
            "*nset,nset=stray\n8\n");
    MeshData mesh = read_mesh({path, 2, false, {}}, 2);
    EXPECT_EQ(mesh.vertices,
              (std::vector<Point>{{0, 0, 0}, {2, 0, 0}, {2, 2, 0}, {0, 2, 0}, {4, 0, 0}}));
    EXPECT_EQ(mesh.cells.size(), 2U);
    EXPECT_DOUBLE_EQ(volume(mesh), 6);
    EXPECT_EQ(points_of(mesh, "lines"), (Points{{0, 0, 0}, {2, 0, 0}}));
    for (const char *note : {"z = 14", "turned: 2", "count once: 1", "left out: stray"})
      EXPECT_TRUE(notes(mesh, note));
    mesh.cells = find_set(mesh, "turned");
    EXPECT_DOUBLE_EQ(volume(mesh), 4);

    const MeshData box = load(write("b.inp",
                                    replaced(read_bytes(fixture("box_ucd.inp")),
                                             "10 20 30 40 50 60 70 80",
                                             "50 60 70 80 10 20 30 40")),
                              3);
    EXPECT_DOUBLE_EQ(volume(box), 6);
  }

  TEST_F(MeshFormats, DuplicateNodesAreASlitUnlessMerged)
  {
    const std::string path =
      write("a.inp",
            concat(square,
                   "5,1.0000001,1\n*element,type=cps3\n1,1,2,3\n2,1,5,4\n*nset,nset=tips\n3,5\n"));
    EXPECT_EQ(load(path, 2).vertices.size(), 5U);
    EXPECT_TRUE(notes(load(path, 2), "slit: 1"));
    const MeshData merged = load(path, 2, true);
    EXPECT_EQ(merged.vertices.size(), 4U);
    EXPECT_EQ(merged.cells[0].vertices[2], merged.cells[1].vertices[1]);
    EXPECT_EQ(find_set(merged, "tips").size(), 1U);
  }

  TEST_F(MeshFormats, ErrorsNameThePlaceAndTheCause)
  {
    const std::string box = read_bytes(fixture("box_ucd.inp"));
    const std::vector<std::tuple<std::string, std::string, int, std::string>> cases = {
      {"a.inp",
       concat(square, "*element,type=cps4\n1,1,2,4,3\n"),
       2,
       ":7: the cell with a corner at (0, 0, 0) is degenerate"},
      {"a.inp", concat(square, "*element,type=cps4\n1,1,2,3,3\n"), 2, ":7: the cell"},
      {"a.inp", concat(square, "*element,type=c3d4\n1,1,2,3,4\n"), 3, ":7: the cell"},
      {"a.inp",
       concat(square, "*element,type=cps3\n1,1,2,9\n"),
       2,
       ":7: node 9 is used but not defined"},
      {"a.inp", concat(square, "*element,type=cps3\n1,1,2,3\n"), 3, ": the mesh is 2D"},
      {"a.inp", concat(square, "*element,type=c3d6\n"), 3, ":6: elements of type \"c3d6\""},
      {"a.inp", concat(square, "4,0,2\n"), 2, ":6: node 4 is defined twice"},
      {"a.inp", concat(square, "5,nan,2\n"), 2, ":6: expected a coordinate"},
      {"a.inp", concat(square, "5, 0,5, 1,5\n"), 2, ":6: expected a node's number"},
      {"a.inp", concat(square, "*ngen\n"), 2, ":6: *ngen is not supported"},
      {"a.inp",
       concat(square, "5,0,0,1\n*element,type=s3\n1,1,2,5\n"),
       2,
       ": the problem is 2D, but the mesh does not lie in a plane"},
      {"a.inp", replaced(box, "quad 90 100 110 120", "tet 10 20 30 50"), 3, ":17: the mesh mixes"},
      {"a.inp", replaced(box, "quad", "pyr"), 3, ":17: elements of type \"pyr\""},
      {"a.inp", replaced(box, "12 3", "12 2"), 3, ":17: expected the end of the file"},
      {"a.msh", "$MeshFormat\n4 0 8\n$EndMeshFormat\n", 3, ":2: version \"4\""},
      {"a.txt", "0 0 0 1 1\n0,5 0 1 1 1\n", 3, ":2: expected a coordinate"},
      {"a.txt", "0 0 0 1 1\n0 0 1 1 -1\n", 3, ":2: expected a positive volume"},
      {"a.txt", "0 0 0 1 1\n0 0 1 1 1\n0 0 1 1 1\n", 3, ": two points lie at (0, 0, 1)"},
      {"a.txt", "0 0 0 1 1\n0 1 0 1 1\n", 3, ": all points have the same z"},
      {"a.vtu",
       replaced(read_bytes(fixture("box_zlib.vtu")), "ZLib", "LZ4"),
       3,
       ":2: the compressor"},
      {"a.stl", "solid part\n", 3, ": the content is of no known mesh format"},
      {"a.geo", "a = 1;\nb = c;\n", 2, ":2: Gmsh reports: Unknown variable 'c'"},
      {"a.geo", as_utf16("a = 1;\n\nPoint(1) = {0, 0"), 2, ":3: Gmsh reports: syntax error"},
      {"a.geo", "\nInclude \"a.geo\";\n", 2, ":2: the files include each other"},
      {"a.geo", rectangle_script, 3, ": the script defines no volume"}};
    for (const auto &[name, content, dim, expected] : cases)
      EXPECT_TRUE(contains(error(name, content, dim), name + expected));

    std::string nested;
    for (int i = 0; i < 100'000; ++i)
      nested += "<a>";
    EXPECT_TRUE(contains(error("a.vtu", nested, 3), "nested"));
    EXPECT_TRUE(
      contains(error_of([&] { load(directory / "none.geo", 2); }), "none.geo: cannot open"));
  }

  TEST_F(MeshFormats, GmshLeavesTheProcessAsItWas)
  {
    write("parts/shape.geo", as_utf16(rectangle_script));
    const std::string path = write(
      "a.geo",
      "Include \"parts/shape.geo\";\nPrintf(\"Exit\");\nPhysical Curve(\"top\") = {3};\nExit;\n");
    const auto state = [] {
      struct sigaction action = {};
      sigaction(SIGINT, nullptr, &action);
      return concat(std::setlocale(LC_ALL, nullptr),
                    std::getenv("PATH"),
                    reinterpret_cast<void *>(action.sa_handler));
    };
    const std::string locale = std::setlocale(LC_ALL, nullptr);
    std::setlocale(LC_ALL, "C.UTF-8");
    const std::string before = state();
    testing::internal::CaptureStdout();
    testing::internal::CaptureStderr();
    const MeshData mesh = load(path, 2);
    EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
    EXPECT_EQ(state(), before);
    std::setlocale(LC_ALL, locale.c_str());
    EXPECT_NEAR(volume(mesh), 2, 1e-12);
    EXPECT_EQ(points_of(mesh, "top").count({2, 1, 0}), 1U);
  }

  TEST_F(MeshFormats, OneScriptDoesNotAffectTheNext)
  {
    const std::string path  = write("a.geo", rectangle_script);
    const MeshData    first = load(path, 2);
    load(write("b.geo",
               concat(rectangle_script,
                      "n = 1;\nMesh.RecombineAll = 1;\nMesh.MeshSizeFactor = 0.3;\n")),
         2);
    EXPECT_TRUE(contains(error("c.geo", "m = n;\n", 2), "Unknown variable"));
    EXPECT_EQ(load(path, 2).vertices, first.vertices);
  }

  TEST_F(MeshFormats, AScriptKeepsTheMeshThatItMakes)
  {
    const std::size_t n = load(write("a.geo", rectangle_script), 2).cells.size();
    EXPECT_EQ(
      load(write("a.geo", concat(rectangle_script, "Mesh 2;\nRefineMesh;")), 2).cells.size(),
      4 * n);
  }

  TEST_F(MeshFormats, AbaqusPlacesInstancesAndResolvesSets)
  {
    const MeshData mesh = load(fixture("assembly.inp"), 2);
    EXPECT_NEAR(volume(mesh), 4, 1e-12);
    EXPECT_EQ(points_of(mesh, "Tip"), (Points{{11, 3, 0}}));
    EXPECT_EQ(points_of(mesh, "Held"), (Points{{0, 0, 0}, {1, 0, 0}, {2, 0, 0}, {11, 1, 0}}));
    EXPECT_EQ(points_of(mesh, "Left"), (Points{{0, 0, 0}, {0, 1, 0}}));
    EXPECT_EQ(points_of(mesh, "Corners"), points_of(mesh, "A.Square"));
    EXPECT_EQ(find_set(mesh, "b.both kinds").size(), 3U);
    EXPECT_EQ(find_set(mesh, "B.All").size(), 6U);
    EXPECT_TRUE(notes(mesh, "\"MASS\" are left out"));
  }

  TEST_F(MeshFormats, AbaqusLocalSystemsAndUserElements)
  {
    const MeshData mesh = load(
      write(
        "a.inp",
        concat(
          "*system\n5,0,0, 5,1,0\n",
          square,
          "*user element,type=U1,nodes=3,coordinates=2\n1,2\n*element,type=u1,elset=e\n1,1,2,3\n")),
      2);
    EXPECT_EQ(points_of(mesh, "e"), (Points{{5, 0, 0}, {5, 1, 0}, {4, 1, 0}}));
  }

  TEST_F(MeshFormats, AbaqusIncludesAreRelativeToTheirFile)
  {
    write("sub/nodes.inp", "1,0,0\n*INCLUDE, INPUT=more.inp\n");
    write("sub/more.inp", "2,1,0\n3,0,1\n");
    write("Cells, all.txt", "1,1,2,3\n");
    const std::string path = write(
      "a.inp",
      "*Node\n*Include, input=sub\\nodes.inp\n*Element, type=CPE3, input=\"Cells, all.txt\"\n");
    EXPECT_DOUBLE_EQ(volume(load(path, 2)), 0.5);
    write("sub/more.inp", "2,1,0\n*include, input=../a.inp\n");
    EXPECT_TRUE(
      contains(error_of([&] { load(path, 2); }), "more.inp:2: the files include each other"));
    fs::remove(directory / "sub/more.inp");
    EXPECT_TRUE(contains(error_of([&] { load(path, 2); }), "nodes.inp:2: "));
  }

  // Node set i of these files is what the Exodus library lists as the nodes of side set i.
  TEST_F(MeshFormats, ExodusSidesAreThoseOfTheExodusLibrary)
  {
    for (const auto &[name, dim, n_sides] :
         {std::tuple{"sides_hex.exo", 3, 6}, {"sides_tet.exo", 3, 4}, {"sides_quad.exo", 2, 4}})
      {
        const MeshData mesh = load(fixture(name), dim);
        for (int side = 1; side <= n_sides; ++side)
          EXPECT_EQ(points_of(mesh, concat("surface_", side)),
                    points_of(mesh, concat("nodelist_", side)))
            << name << ' ' << side;
      }
  }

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

  TEST_F(MeshFormats, PointClouds)
  {
    MeshFile       file{fixture("peridigm.txt"),
                  2,
                  false,
                  {write("held.txt", "header: global_id\n1\n3\n")}};
    const MeshData mesh = read_mesh(file, 3);
    EXPECT_TRUE(mesh.cells.empty());
    EXPECT_EQ(mesh.volumes, (std::vector<double>{1, 1, 1}));
    EXPECT_EQ(points_of(mesh, "held"), (Points{{0, 0, 0}, {0, 1, 0}}));
    EXPECT_EQ(points_of(mesh, "block_1"), (Points{{0, 0, 0}, {1, 0, -1}}));
    write("held.txt", "1\n0\n");
    EXPECT_TRUE(contains(error_of([&] { read_mesh(file, 3); }),
                         "held.txt:2: expected a node's number from 1 to 3"));

    EXPECT_EQ(read_mesh({fixture("perilab.txt"), 2, false, {}}, 2).volumes,
              (std::vector<double>{1, 1, 2}));
    EXPECT_EQ(load(fixture("spheres.exo"), 3).volumes, (std::vector<double>{0.5, 0.25}));
    EXPECT_EQ(load(write("a.csv", "x,y,volume\n0,0,1\n1,0,2\n1,0,3\n"), 2, true).volumes,
              (std::vector<double>{1, 5}));
  }

  TEST_F(MeshFormats, SamplesFromOtherProjects)
  {
    const fs::path folder = PERIDEAL_SOURCE_DIR "/../shared/meshes";
    if (!fs::exists(folder))
      GTEST_SKIP() << folder << " is absent";
    for (const auto &[name, dim, expected] : {std::tuple{"sent_tri3_v41.msh", 2, 0.9995},
                                              {"lpanel3d_tet4_v22.msh", 3, 1.875e7},
                                              {"tri3_v41_binary.msh", 2, 30},
                                              {"mixed_tri_quad_v41.msh", 2, 0.386444},
                                              {"disk_tri6_v41.msh", 2, 0.775666},
                                              {"gregoire_3pb_cps3.inp", 2, 34950},
                                              {"sent_gmsh_export_c3d8.inp", 3, 0.009995},
                                              {"peridigm_precracked_plate.g", 3, 640},
                                              {"peridigm_wave_in_bar.txt", 3, 1e-8},
                                              {"peripy_square_binary.vtk", 2, 1}})
      EXPECT_NEAR(volume(load(folder / name, dim)) / expected, 1, 1e-5) << name;

    EXPECT_EQ(load(folder / "hex8_v41.msh", 3).vertices.size(), 462U);
    EXPECT_EQ(load(folder / "peridigm_precracked_plate.g", 3, true).vertices.size(), 1045U - 110);
    const MeshData bar = read_mesh(
      {folder / "peridigm_wave_in_bar.txt", 1, false, {folder / "peridigm_wave_in_bar.ns2.txt"}},
      3);
    EXPECT_EQ(find_set(bar, "peridigm_wave_in_bar.ns2").size(), 600U);
  }
} // namespace
