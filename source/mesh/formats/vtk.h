#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  /// Reads the content of a legacy VTK file, text or binary.
  RawMesh
  read_legacy_vtk(const std::string &path, std::string_view bytes);

  /// Reads the content of a .vtu or .vtp file, or of a .pvtu or .pvtp file with those that it
  /// names.
  RawMesh
  read_vtu(const std::string &path, std::string_view bytes);

  /// The data arrays that matter to a mesh.
  enum class VtkRole
  {
    tag,
    volume,
    ghost_type,
    ghost_level
  };

  /// A piece of a VTK data set, as both formats hold it.
  struct VtkPiece
  {
    std::vector<double> points;
    std::vector<double> connectivity;

    /// For each cell: where it ends in connectivity, and its type.
    std::vector<double> ends;
    std::vector<double> types;

    /// One value for each point, and for each cell.
    std::map<VtkRole, std::vector<double>> point_data, cell_data;

    Place points_place;
    Place cells_place;

    /// Whether it has no cells but vertices.
    bool
    is_cloud() const;

    /// Where the data array of this name belongs, or null if it is of no use. The cells come first.
    std::vector<double> *
    array_for(std::string_view name, bool on_cells);
  };

  /// The type of the cells in each section of polygonal data, in the order of their cell data.
  struct VtkPolySection
  {
    const char *legacy_name, *xml_name;
    double      type;
  };
  constexpr std::array<VtkPolySection, 4> vtk_poly_sections = {{{"vertices", "Verts", 2},
                                                                {"lines", "Lines", 4},
                                                                {"polygons", "Polys", 7},
                                                                {"triangle_strips", "Strips", 6}}};

  /// Whether the content of a file is by deal.II's DataOut, which copies the vertices of each
  /// patch.
  bool
  is_from_data_out(std::string_view bytes);

  /// Checks the arrays against each other, and adds their nodes, cells and groups.
  void
  add_vtk_pieces(const std::vector<VtkPiece> &pieces, RawMesh &mesh);
} // namespace perideal::internal
