# The libraries of the mesh readers. Sets PERIDEAL_MESH_FORMAT_LIBRARIES and
# PERIDEAL_MESH_FORMAT_INCLUDE_DIRS.

set(PERIDEAL_MESH_FORMAT_LIBRARIES ${CMAKE_DL_LIBS})
set(PERIDEAL_MESH_FORMAT_INCLUDE_DIRS "")

macro(perideal_find_mesh_library name header package)
  find_path(PERIDEAL_${name}_INCLUDE_DIR ${header})
  find_library(PERIDEAL_${name}_LIBRARY ${name})
  mark_as_advanced(PERIDEAL_${name}_INCLUDE_DIR PERIDEAL_${name}_LIBRARY)
  if(NOT PERIDEAL_${name}_INCLUDE_DIR OR NOT PERIDEAL_${name}_LIBRARY)
    message(FATAL_ERROR "Cannot find ${header} or lib${name}. On Debian, install ${package}.")
  endif()
  list(APPEND PERIDEAL_MESH_FORMAT_INCLUDE_DIRS ${PERIDEAL_${name}_INCLUDE_DIR})
  list(APPEND PERIDEAL_MESH_FORMAT_LIBRARIES ${PERIDEAL_${name}_LIBRARY})
endmacro()

# deal.II loads these already, so they add nothing to the start-up time.
perideal_find_mesh_library(gmsh gmsh.h libgmsh-dev)
perideal_find_mesh_library(expat expat.h libexpat1-dev)
perideal_find_mesh_library(z zlib.h zlib1g-dev)

# Only the header: the library is loaded when a netCDF-4 file is read.
find_path(PERIDEAL_netcdf_INCLUDE_DIR netcdf.h)
mark_as_advanced(PERIDEAL_netcdf_INCLUDE_DIR)
if(NOT PERIDEAL_netcdf_INCLUDE_DIR)
  message(FATAL_ERROR "Cannot find netcdf.h. On Debian, install libnetcdf-dev.")
endif()
list(APPEND PERIDEAL_MESH_FORMAT_INCLUDE_DIRS ${PERIDEAL_netcdf_INCLUDE_DIR})

list(REMOVE_DUPLICATES PERIDEAL_MESH_FORMAT_INCLUDE_DIRS)
