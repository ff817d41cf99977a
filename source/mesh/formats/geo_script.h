#pragma once

#include "base/temporary_directory.h"
#include "mesh/formats/included_files.h"

namespace perideal::internal
{
  /**
   * A .geo script in a form that Gmsh can run inside this process. Gmsh reads neither byte-order
   * marks nor UTF-16, follows circular includes, and ends the process on Exit. A file that needs
   * mending is replaced by a temporary copy with the same line numbers.
   */
  class GeoScript
  {
  public:
    explicit GeoScript(RawMesh &mesh);

    /// The file to hand to Gmsh.
    const std::string &
    path() const;

    /// Whether the script has a command such as "Mesh 2;".
    bool
    meshes_itself() const;

    /// A message of Gmsh's, with the names of the copies replaced by those of the originals.
    std::string
    with_original_names(std::string message) const;

  private:
    /// Returns the absolute path of the file, or of its mended copy.
    std::string
    prepare(unsigned int file, const std::string &text);
    std::string
    write_copy(unsigned int file, const std::string &text);

    RawMesh                           &mesh;
    IncludedFiles                      includes;
    TemporaryDirectory                 directory;
    std::map<std::string, std::string> originals;
    std::string                        main_path;
    bool                               has_mesh_command = false;
  };
} // namespace perideal::internal
