// fuzz-sources: source/base/text.cc source/mesh/formats/*.cc
// fuzz-libraries: -lexpat -lz -ldl
// fuzz-seeds: tests/data/meshes/*

#include <perideal/base/errors.h>

#include "base/text.h"
#include "mesh/formats/any_format.h"
#include "mesh/formats/clean_up.h"
#include "mesh/formats/point_list.h"

#include <cstdlib>

namespace
{
  using namespace perideal;
  using namespace perideal::internal;

  void
  check_promises(const MeshData &mesh)
  {
    bool kept =
      mesh.cells.empty() ? mesh.volumes.size() == mesh.vertices.size() : mesh.volumes.empty();
    const auto check_vertices = [&](const std::vector<Element> &elements) {
      for (const Element &element : elements)
        for (unsigned int v = 0; v < n_vertices(element.shape); ++v)
          kept &= element.vertices[v] < mesh.vertices.size();
    };
    check_vertices(mesh.cells);
    for (const auto &set : mesh.sets)
      check_vertices(set.second);
    for (const auto &alias : mesh.aliases)
      kept &= mesh.sets.count(alias.second) > 0;
    if (!kept)
      std::abort();
  }

  template <typename Action>
  void
  allow_input_error(const Action &action)
  {
    try
      {
        action();
      }
    catch (const InputError &)
      {
      }
  }
} // namespace

extern "C" int
LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  const std::string_view bytes(reinterpret_cast<const char *>(data), size);

  // No input may open a file, as netCDF-4, the INPUT of Abaqus and the Source of VTK would.
  std::string letters;
  for (const char c : lower(bytes))
    if (c >= 'a' && c <= 'z')
      letters += c;
  if (bytes.substr(0, 4) == "\x89HDF" || letters.find("input") != std::string::npos ||
      letters.find("source") != std::string::npos)
    return 0;

  // The extension only tells UCD from a point cloud.
  for (const char *path : {"mesh.inp", "mesh.txt"})
    {
      if (path == std::string_view("mesh.txt") && bytes.find_first_of("$<*C") == 0)
        break;
      allow_input_error([&] {
        RawMesh mesh = read_any_format(path, bytes);
        if (!mesh.volumes.empty())
          allow_input_error(
            [&] { read_node_set("set.txt", decode_text(bytes.substr(size / 2)), mesh); });
        for (const int dim : {2, 3})
          allow_input_error([&] {
            check_promises(clean_up(mesh, {path, 1, size % 2 == 0, {}}, dim));
          });
      });
    }
  return 0;
}
