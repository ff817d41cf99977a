#pragma once

#include "mesh/formats/raw_mesh.h"

#include <string_view>

namespace perideal::internal
{
  struct NetcdfVariable
  {
    /// The length of the last dimension.
    std::size_t row_length = 1;

    /// The values, row by row: as text for the type char, and as numbers otherwise.
    std::string         text;
    std::vector<double> numbers;

    /// The attribute elem_type, the only one that Exodus II needs for a mesh.
    std::string element_type;
  };

  using NetcdfVariables = std::map<std::string, NetcdfVariable>;
  using NetcdfFilter    = bool (*)(std::string_view name);

  /// The wanted variables, given the content of a file in the classic, 64-bit offset or 64-bit
  /// data format.
  NetcdfVariables
  read_classic_netcdf(std::string_view bytes, NetcdfFilter wanted, const RawMesh &mesh);

  /// The wanted variables of the mesh's file, which is in the netCDF-4 (HDF5) format.
  NetcdfVariables
  read_netcdf_4(std::size_t file_size, NetcdfFilter wanted, const RawMesh &mesh);
} // namespace perideal::internal
