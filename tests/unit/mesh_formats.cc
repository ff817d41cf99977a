#include "mesh_files.h"

namespace
{
  using namespace mesh_files;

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

  TEST_F(MeshFormats, PartsThatTouchAndShareNoNodeGiveAWarning)
  {
    const std::string nodes = concat(square, "5,1,1\n6,0,0\n*element,type=cps3\n1,1,2,3\n");
    const std::string apart = write("a.inp", nodes + "2,6,5,4\n");
    EXPECT_TRUE(warns(load(apart, 2), "Parts of the mesh touch at"));
    EXPECT_FALSE(warns(load(apart, 2, true)));
    EXPECT_FALSE(warns(load(write("b.inp", nodes + "2,1,5,4\n"), 2)));
  }

  TEST_F(MeshFormats, AHangingNodeGivesAWarning)
  {
    const std::string path =
      write("a.inp", concat(square, "5,0.5,0.5\n*element,type=cps3\n1,1,2,3\n2,1,5,4\n3,5,3,4\n"));
    EXPECT_TRUE(warns(load(path, 2), "The node at (0.5, 0.5, 0) hangs"));
  }

  TEST_F(MeshFormats, TheLooseCellsOfAUcdFileAreJoined)
  {
    const MeshData mesh =
      load(write("a.inp",
                 "6 2 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 0 0\n5 1 1 0\n6 0 1 0\n"
                 "1 0 tri 1 2 3\n2 0 tri 4 5 6\n"),
           2);
    EXPECT_EQ(mesh.vertices.size(), 4U);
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
      {"a.msh", "$MeshFormat\n3 0 8\n$EndMeshFormat\n", 3, ":2: version \"3\""},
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
