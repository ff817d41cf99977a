# Defines perideal::tpetra, for <perideal/mechanics/tpetra_matrix.h>, if deal.II's Trilinos has Tpetra. The library itself
# never needs it. Trilinos' own CMake files are passed over, since they fail unless all of its packages are installed.
get_target_property(perideal_hints perideal_deal_ii INTERFACE_INCLUDE_DIRECTORIES)
find_path(PERIDEAL_TPETRA_INCLUDE_DIR Tpetra_CrsMatrix.hpp HINTS ${TRILINOS_DIR}/include ${perideal_hints}
          PATH_SUFFIXES trilinos)
mark_as_advanced(PERIDEAL_TPETRA_INCLUDE_DIR)

# Sets `result` to those of some libraries of Trilinos that are there.
function(perideal_find_trilinos_libraries result)
  set(found "")
  foreach(name ${ARGN})
    find_library(PERIDEAL_TRILINOS_${name} NAMES trilinos_${name} ${name} HINTS ${PERIDEAL_TPETRA_INCLUDE_DIR}/../lib)
    mark_as_advanced(PERIDEAL_TRILINOS_${name})
    if(PERIDEAL_TRILINOS_${name})
      list(APPEND found ${PERIDEAL_TRILINOS_${name}})
    endif()
  endforeach()
  set(${result} ${found} PARENT_SCOPE)
endfunction()

if(PERIDEAL_TPETRA_INCLUDE_DIR AND NOT TARGET perideal::tpetra)
  perideal_find_trilinos_libraries(perideal_tpetra_libraries tpetra tpetraclassic tpetraclassicnodeapi kokkoskernels
    kokkoscontainers kokkoscore teuchoskokkoscompat teuchoskokkoscomm teuchoscomm teuchosparameterlist teuchoscore)
  if(PERIDEAL_TRILINOS_tpetra)
    add_library(perideal::tpetra INTERFACE IMPORTED GLOBAL)
    target_include_directories(perideal::tpetra INTERFACE ${PERIDEAL_TPETRA_INCLUDE_DIR})
    target_link_libraries(perideal::tpetra INTERFACE perideal::perideal ${perideal_tpetra_libraries})
  endif()
endif()
