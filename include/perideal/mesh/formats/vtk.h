#pragma once

#include <perideal/mesh/formats/raw_mesh.h>

#include <string_view>

namespace perideal::internal
{
  /// Reads the content of a legacy VTK file, text or binary.
  RawMesh
  read_legacy_vtk(const std::string &path, std::string_view bytes);

  /// Reads the content of a VTU file.
  RawMesh
  read_vtu(const std::string &path, std::string_view bytes);

  /// A piece of a VTK data set, as both formats hold it.
  struct VtkPiece
  {
    std::vector<double> points;
    std::vector<double> connectivity;

    /// For each cell: where it ends in connectivity, its type and, if the file has any, its tag.
    std::vector<double> ends;
    std::vector<double> types;
    std::vector<double> tags;

    Place points_place;
    Place cells_place;
  };

  /// Whether cell data of this name tells which part of the model a cell belongs to.
  bool
  is_vtk_tag_array(std::string_view name);

  /// Checks the arrays against each other, and adds their nodes, cells and groups.
  void
  add_vtk_piece(const VtkPiece &piece, RawMesh &mesh, Groups &groups);
} // namespace perideal::internal
