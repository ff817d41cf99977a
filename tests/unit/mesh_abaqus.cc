#include "mesh_files.h"

namespace
{
  using namespace mesh_files;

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


  TEST_F(MeshFormats, AbaqusSystemsOfNoneToThreePoints)
  {
    const std::vector<std::pair<std::string, Points>> cases = {
      {"5,0,0\n*system\n", {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}}},
      {"5,2\n", {{5, 2, 0}, {6, 2, 0}, {6, 3, 0}}},
      {"5,0,1, 5,1,9\n", {{5, 0, 0}, {5, 1, 0}, {4, 1, 0}}},
      {"5,0,0, 6,0,0\n5,-3,0\n", {{5, 0, 0}, {6, 0, 0}, {6, -1, 0}}}};
    const auto file = [](const std::string &data) {
      return concat("*system\n", data, square, "*element,type=cps3,elset=e\n1,1,2,3\n");
    };
    for (const auto &[data, expected] : cases)
      EXPECT_EQ(points_of(load(write("a.inp", file(data)), 2), "e"), expected) << data;
    EXPECT_TRUE(contains(error("a.inp", file("0,0,0, 1,0,0\n2,0,0\n"), 2), ":3: the three points"));
    EXPECT_TRUE(contains(error("a.inp", file("0,0,0, 1,0,0, 0,1,0\n"), 2), ":2: expected a line"));
  }

  TEST_F(MeshFormats, AbaqusCylindricalNodes)
  {
    const MeshData mesh =
      load(write("a.inp",
                 "*node,system=C\n1,0,0\n2,2,90\n3,1,180\n*element,type=cpe3,elset=e\n1,1,2,3\n"),
           2);
    EXPECT_EQ(points_of(mesh, "e"), (Points{{0, 0, 0}, {0, 2, 0}, {-1, 0, 0}}));
  }

  TEST_F(MeshFormats, AbaqusAxisymmetricElementsAreRefused)
  {
    for (const char *type :
         {"CAX4R", "CAXA41", "CGAX4", "SAX1", "MAX1", "MGAX1", "DCAX4", "ACAX4", "CAX4P"})
      EXPECT_TRUE(
        contains(error("a.inp", concat(square, "*element,type=", type, "\n1,1,2,3,4\n"), 2),
                 concat(":6: elements of type \"", type, "\" are axisymmetric")));
    const std::string by_meshio =
      concat("*HEADING\nwritten by meshio v5\n", square, "*ELEMENT, TYPE=CAX4P\n1,1,2,3,4\n");
    EXPECT_DOUBLE_EQ(volume(load(write("a.inp", by_meshio), 2)), 1);
  }

  TEST_F(MeshFormats, AbaqusKindsOfSetsHaveTheirOwnNames)
  {
    const std::string model =
      concat(square,
             "*element,type=cps4,elset=Grip\n1,1,2,3,4\n*nset,nset=GRIP\n2\n"
             "*surface,name=grip\n1,S3\n*elset,elset=All\n1\n*nset,nset=All\n1,2,3,4\n"
             "*surface,name=Top\n1,S3\n*elset,elset=Top\n1\n");
    const std::string placed =
      "*part,name=P\n" + model +
      "*end part\n*assembly\n*instance,name=I,part=P\n*end instance\n*end assembly\n";
    for (const std::string &text : {model, placed})
      {
        const MeshData mesh   = load(write("a.inp", text), 2);
        const auto     shapes = [&](const std::string &name, const SetKind kind) {
          std::vector<Shape> found;
          for (const Element &element : find_set(mesh, name, kind))
            found.push_back(element.shape);
          return found;
        };
        EXPECT_EQ(points_of(mesh, "Grip"), (Points{{1, 0, 0}}));
        EXPECT_EQ(shapes("Grip", SetKind::faces), std::vector{Shape::line});
        EXPECT_EQ(shapes("Grip", SetKind::elements), std::vector{Shape::quadrilateral});
        EXPECT_EQ(shapes("faces:Grip", SetKind::nodes), std::vector{Shape::line});
        EXPECT_EQ(shapes("Top", SetKind::nodes), std::vector{Shape::line});
        EXPECT_EQ(shapes("All", SetKind::nodes).back(), Shape::quadrilateral);
        EXPECT_TRUE(notes(mesh, "share a name"));
      }
  }
} // namespace
