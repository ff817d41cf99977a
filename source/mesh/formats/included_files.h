#pragma once

#include "mesh/formats/raw_mesh.h"

namespace perideal::internal
{
  /// Follows the files that a mesh includes, and refuses circles and runaway nesting.
  class IncludedFiles
  {
  public:
    explicit IncludedFiles(RawMesh &mesh);

    /// The path of a file that is named at @p place, relative to the file that names it.
    std::string
    resolve(const std::string &name, Place place) const;

    /// Returns the content of the file, which becomes the last of RawMesh::files.
    std::string
    enter(const std::string &name, Place place);

    /// Called when the file that was entered last has been read.
    void
    leave();

  private:
    RawMesh                 &mesh;
    std::vector<std::string> open;
  };
} // namespace perideal::internal
