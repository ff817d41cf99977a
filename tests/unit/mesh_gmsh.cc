#include <clocale>
#include <csignal>

#include "mesh_files.h"

namespace
{
  using namespace mesh_files;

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


  const char *const two_squares = "SetFactory(\"OpenCASCADE\");\nRectangle(1) = {0, 0, 0, 1, "
                                  "1};\nRectangle(2) = {3, 0, 0, 2, 2};\n";

  TEST_F(MeshFormats, AScriptGivesTheMeshThatGmshSaves)
  {
    const std::vector<std::pair<std::string, double>> cases = {
      {"Mesh.ScalingFactor = 0.1;", 0.05},
      {"Geometry.ScalingFactor = 0.1;", 5},
      {"Physical Surface(1) = {1};", 1},
      {"Physical Surface(1) = {1}; Mesh.SaveAll = 1;", 5},
      {"Mesh.ElementOrder = 2; Mesh.SaveParametric = 1;", 5},
      {"Physical Surface(1) = {2}; Mesh 2; PartitionMesh 2;", 4},
      {"Mesh 2; Rectangle(3) = {7, 0, 0, 1, 1};", 6}};
    for (const auto &[end, area] : cases)
      EXPECT_NEAR(volume(load(write("a.geo", two_squares + end + '\n'), 2)), area, 1e-12) << end;
    EXPECT_TRUE(notes(load(write("a.geo", two_squares + cases[2].first), 2),
                      "no physical group are left out: 2"));
  }

  TEST_F(MeshFormats, GmshGroupsOfTwoDimensionsMayShareAName)
  {
    const MeshData mesh =
      load(write("a.geo",
                 concat(rectangle_script,
                        "Physical Curve(\"a\", 1) = {1};\nPhysical Surface(\"a\", 2) = {1};\n")),
           2);
    EXPECT_EQ(&find_set(mesh, "a"), &find_set(mesh, "curve_1"));
    EXPECT_EQ(find_set(mesh, "a").back().shape, Shape::line);
    EXPECT_EQ(find_set(mesh, "a", SetKind::elements).size(), mesh.cells.size());
  }

  template <typename... Values>
  std::string
  bytes_of(const Values... values)
  {
    return (std::string(reinterpret_cast<const char *>(&values), sizeof(values)) + ...);
  }

  // A triangle in group 5, with one node each on a point, a curve and a surface.
  TEST_F(MeshFormats, EveryVersionOfMshWithParametricNodes)
  {
    const auto section = [](const std::string &name, const std::string &content) {
      return concat('$', name, '\n', content, "\n$End", name, '\n');
    };
    const std::int64_t zero = 0, one = 1, three = 3;
    const std::string  nodes = "3\n1 0 0 0 0 1\n2 2 0 0 1 1 0.5\n3 0 3 0 2 1 0.5 0.5";
    for (const std::string &text :
         {"$NOD\n" + nodes + "\n$ENDNOD\n$ELM\n1\n1 2 5 1 3 1 2 3\n$ENDELM\n",
          section("MeshFormat", "2.2 0 8") + section("ParametricNodes", nodes) +
            section("Elements", "1\n1 2 2 5 1 1 2 3"),
          section("MeshFormat", "2.2 1 8\n" + bytes_of(1)) +
            section("ParametricNodes",
                    "3\n" + bytes_of(1, 0., 0., 0., 0, 1, 2, 2., 0., 0., 1, 1, .5) +
                      bytes_of(3, 0., 3., 0., 2, 1, .5, .5)) +
            section("Elements", "1\n" + bytes_of(2, 1, 2, 1, 5, 1, 1, 2, 3)),
          section("MeshFormat", "4 0 8") +
            section("Entities", "1 0 1 0\n1 0 0 0 0 0 0 0\n7 0 0 0 2 3 0 1 5 0") +
            section("Nodes",
                    "3 3\n1 0 0 1\n1 0 0 0\n4 1 1 1\n2 2 0 0 0.5\n7 2 1 1\n3 0 3 0 0.5 0.5") +
            section("Elements", "1 1\n7 2 2 1\n1 1 2 3"),
          section("MeshFormat", "4.0 1 8\n" + bytes_of(1)) +
            section("Entities",
                    bytes_of(zero, zero, one, zero, 7, 0., 0., 0., 2., 3., 0., one, 5, zero)) +
            section("Nodes",
                    bytes_of(one, three, 7, 2, 0, three) +
                      bytes_of(1, 0., 0., 0., 2, 2., 0., 0., 3, 0., 3., 0.)) +
            section("Elements", bytes_of(one, one, 7, 2, 2, one, 1, 1, 2, 3)),
          section("MeshFormat", "4.1 0 8") +
            section("Entities", "1 0 1 0\n1 0 0 0 0\n7 0 0 0 2 3 0 1 5 0") +
            section(
              "Nodes",
              "3 3 1 3\n0 1 0 1\n1\n0 0 0\n1 4 1 1\n2\n2 0 0 0.5\n2 7 1 1\n3\n0 3 0 0.5 0.5") +
            section("Elements", "1 1 1 1\n2 7 2 1\n1 1 2 3")})
      EXPECT_EQ(points_of(load(write("a.msh", text), 2), "surface_5"),
                (Points{{0, 0, 0}, {2, 0, 0}, {0, 3, 0}}))
        << text;
  }
} // namespace
