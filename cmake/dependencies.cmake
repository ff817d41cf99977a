foreach(feature MPI P4EST TRILINOS MUPARSER ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "perideal needs a deal.II with DEAL_II_WITH_${feature}=ON; "
                        "the one in ${DEAL_II_PATH} lacks it.")
  endif()
endforeach()
include(${CMAKE_CURRENT_LIST_DIR}/deal_ii_target.cmake)

find_package(ZLIB REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)

# Without ISA-L, zlib compresses the VTU files, which then take several times as long.
find_path(PERIDEAL_ISAL_INCLUDE_DIR isa-l/igzip_lib.h)
find_library(PERIDEAL_ISAL_LIBRARY isal)
mark_as_advanced(PERIDEAL_ISAL_INCLUDE_DIR PERIDEAL_ISAL_LIBRARY)

# The default linker needs half a minute for each link against deal.II.
include(CheckLinkerFlag)
foreach(linker lld gold)
  check_linker_flag(CXX -fuse-ld=${linker} PERIDEAL_HAS_${linker})
  if(PERIDEAL_HAS_${linker})
    add_link_options(-fuse-ld=${linker})
    break()
  endif()
endforeach()

function(perideal_enable_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic
                         $<$<BOOL:${PERIDEAL_WARNINGS_AS_ERRORS}>:-Werror>)
endfunction()
