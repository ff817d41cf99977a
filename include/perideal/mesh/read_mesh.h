#pragma once

#include <perideal/mesh/mesh_data.h>

#include <string>
#include <vector>

namespace perideal
{
  struct MeshFile
  {
    std::string path;

    /// All coordinates are multiplied by this.
    double scale = 1;

    /// Whether nodes in the same place become one. Otherwise they are the lips of a slit.
    bool merge_duplicate_nodes = false;

    /// For a text point cloud: files of node numbers, each a set named after its file.
    std::vector<std::string> node_set_files;
  };

  /// Reads a mesh of dimension @p dim on the calling rank. Throws InputError.
  MeshData
  read_mesh(const MeshFile &file, int dim);

  /// A file may give one name to a set of each kind. Where these differ, MeshData::sets holds them
  /// as "nodes:Name", "faces:Name" and "elements:Name".
  enum class SetKind : std::uint8_t
  {
    nodes,
    faces,
    elements
  };

  /// The set with this name or number. Of several with the name, it is that of the @p wanted kind,
  /// or else of the nearest kind. Throws an InputError that lists the sets that exist.
  const std::vector<Element> &
  find_set(const MeshData &mesh, const std::string &name, SetKind wanted);

  /// The same, where nodes are wanted.
  const std::vector<Element> &
  find_set(const MeshData &mesh, const std::string &name);
} // namespace perideal
