#include "mesh_files.h"

namespace
{
  using namespace mesh_files;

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


  TEST_F(MeshFormats, CloudsAsSpreadsheetsSaveThem)
  {
    for (const char *text :
         {"\"x\",\"y\",\"volume\"\n\"0\",\"0\",\"0.5\"\n\"1.5\",\"2\",\"0.25\"\n",
          "sep=;\nx;y;volume;\n0;0;0,5;\n;;;\n1,5;2;0,25;\n",
          "x,y,volume\n0,0,\"0,5\"\n\"1,5\",2,\"0,25\"\n",
          "x\ty\tvolume\n0\t0\t0,5\n1,5\t2\t0,25\n",
          "My plate,,\n\nX [mm],Y [mm],Volume (mm²)\n0,0,0.5\n1.5,2,0.25\n",
          "x,y,volume\nmm,mm,mm2\n0,0,0.5\n1.5,2,0.25\n",
          ",x,y,note,volume\n0,0,0,\"left, low\",0.5\n1,1.5,2,,0.25\n",
          "name,x,y,volume\na,0,0,0.5\n#b,9,9,1\nc,1.5,2,0.25\n",
          "volume,Points:0,Points:1,Points:2\n0.5,0,0,0\n0.25,1.5,2,0\n",
          "#NOTE: 2 points\n0 0 0 1 0.5 # first\n#9 9 0 1 1\n1.5 2 0 1 0.25\n",
          "##### ## ## ## ##\n0 0 0 1 0.5\n1.5\t\t2\t0\t1 0.25\n"})
      {
        const MeshData mesh = load(write("a.csv", text), 2);
        EXPECT_EQ(mesh.vertices, (std::vector<Point>{{0, 0, 0}, {1.5, 2, 0}})) << text;
        EXPECT_EQ(mesh.volumes, (std::vector<double>{0.5, 0.25})) << text;
      }
  }

  TEST_F(MeshFormats, DoubtfulCellsOfACloudAreRefusedWithTheirLine)
  {
    const std::string start = "x;y;volume\n0;0;1\n";
    const std::string cloud = write("cloud.csv", start);
    for (const std::string value :
         {"#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NV", "#WERT!", "#¡VALOR!", "#ЗНАЧ!", "#Н/Д"})
      {
        const std::string expected = concat(":3: \"", value, "\" is a spreadsheet's error value");
        for (const std::string &row :
             {value + ";1;1", "1;" + value + ";1", concat(value, ';', value, ';', value)})
          EXPECT_TRUE(contains(error("a.csv", start + row + '\n', 2), expected));
        const MeshFile file{cloud, 1, false, {write("set.csv", "#TOP\n\"1\"\n" + value + '\n')}};
        EXPECT_TRUE(contains(error_of([&] { read_mesh(file, 2); }), expected));
      }
    for (const auto &[row, expected] : {std::pair{"####;1;1", "expected a coordinate"},
                                        {"***** 1 1", "expected a coordinate"},
                                        {"#N/A;;", "\"#N/A\" is"},
                                        {"1;;1", "expected a coordinate"},
                                        {"1;;1;1", "expected the columns"},
                                        {"1,250;1;1", "the comma"},
                                        {"1,25;1.250;1", "the comma"}})
      EXPECT_TRUE(contains(error("a.csv", start + row + '\n', 2), concat(":3: ", expected)));
    EXPECT_TRUE(contains(error("a.csv", "x,y,z\n0,0,0\n", 2), ":1: this header has no column"));
  }
} // namespace
