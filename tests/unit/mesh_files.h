#pragma once

#include <perideal/base/errors.h>
#include <perideal/mesh/read_mesh.h>

#include "base/text.h"

#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <set>

/// What the tests of the mesh readers share.
namespace mesh_files
{
  using namespace perideal;
  using internal::concat;
  using internal::read_bytes;
  namespace fs = std::filesystem;
  using Point  = std::array<double, 3>;
  using Points = std::set<Point>;

  inline std::string
  fixture(const std::string &name)
  {
    return PERIDEAL_SOURCE_DIR "/tests/data/meshes/" + name;
  }

  inline MeshData
  load(const std::string &path, const int dim, const bool merge = false)
  {
    return read_mesh({path, 1, merge, {}}, dim);
  }

  /// Signed, so that an inverted cell shows. Exact for cells with plane faces.
  inline double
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
  inline Points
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

  inline testing::AssertionResult
  contains(const std::string &text, const std::string &part)
  {
    if (text.find(part) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "no \"" << part << "\" in: " << text;
  }

  inline testing::AssertionResult
  notes(const MeshData &mesh, const std::string &part)
  {
    return contains(internal::join(mesh.notes, " "), part);
  }

  inline testing::AssertionResult
  warns(const MeshData &mesh, const std::string &part = "")
  {
    return mesh.warnings.empty() ? testing::AssertionFailure() << "no warning" :
                                   contains(internal::join(mesh.warnings, " "), part);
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

  inline std::string
  replaced(std::string text, const std::string &from, const std::string &to)
  {
    return text.replace(text.find(from), from.size(), to);
  }

  /// ASCII text as Windows saves "Unicode", with typographic minus signs before digits.
  inline std::string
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

  inline const char *const square = "*node\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n";
  inline const char *const rectangle_script =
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
} // namespace mesh_files
