cmake_minimum_required(VERSION 3.18)

find_package(deal.II 9.4 QUIET HINTS ${deal.II_DIR} ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "deal.II 9.4 or later was not found. On Debian, ./run installs it; "
                      "elsewhere pass -DDEAL_II_DIR=/path/to/deal.II.")
endif()

set(parent_version "${CMAKE_PROJECT_VERSION}")
project(perideal VERSION 0.1.0 LANGUAGES CXX C
        DESCRIPTION "Implicit quasistatic peridynamic fracture on deal.II")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(PERIDEAL_BUILD_TESTS "Build the tests and benchmarks" ${top_level})
option(PERIDEAL_INSTALL "Let cmake --install install perideal" ${top_level})
option(PERIDEAL_UNITY_BUILD "Compile each folder as one file: quicker in all, slower after a small change" ON)
option(PERIDEAL_WARNINGS_AS_ERRORS "Stop at any compiler warning" OFF)
if(top_level)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
elseif(parent_version STREQUAL "")
  # project() gives its version to a parent that has none, and the parent's CPack would use it.
  foreach(part "" _MAJOR _MINOR _PATCH _TWEAK)
    unset(CMAKE_PROJECT_VERSION${part} CACHE)
  endforeach()
endif()

include(cmake/dependencies.cmake)
include(cmake/mesh_formats.cmake)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS source/*.cc)
list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
add_library(perideal SHARED ${sources})
add_library(perideal::perideal ALIAS perideal)
target_include_directories(perideal PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_include_directories(perideal PRIVATE source)
target_include_directories(perideal SYSTEM PRIVATE ${PERIDEAL_MESH_FORMAT_INCLUDE_DIRS})
target_link_libraries(perideal PUBLIC perideal_deal_ii
                      PRIVATE hwy::hwy nlohmann_json::nlohmann_json ZLIB::ZLIB ${PERIDEAL_MESH_FORMAT_LIBRARIES})
if(PERIDEAL_ISAL_INCLUDE_DIR AND PERIDEAL_ISAL_LIBRARY)
  set_source_files_properties(source/output/vtu_file.cc PROPERTIES COMPILE_DEFINITIONS PERIDEAL_WITH_ISAL)
  target_include_directories(perideal SYSTEM PRIVATE ${PERIDEAL_ISAL_INCLUDE_DIR})
  target_link_libraries(perideal PRIVATE ${PERIDEAL_ISAL_LIBRARY})
endif()
target_compile_options(perideal PRIVATE -fno-math-errno -fno-semantic-interposition)
set_target_properties(perideal PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
perideal_enable_warnings(perideal)

# deal.II's headers take most of the time of a compilation, so a folder that includes them is compiled as one file.
set_target_properties(perideal PROPERTIES UNITY_BUILD ${PERIDEAL_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
foreach(folder app bonds material mechanics mesh output solver)
  file(GLOB folder_sources source/${folder}/*.cc)
  set_source_files_properties(${folder_sources} PROPERTIES UNITY_GROUP ${folder})
endforeach()

# The application does no arithmetic.
file(GLOB application_sources source/app/*.cc)
if(PERIDEAL_UNITY_BUILD)
  set(application_sources ${PROJECT_BINARY_DIR}/CMakeFiles/perideal.dir/Unity/unity_app_cxx.cxx)
endif()
set_source_files_properties(${application_sources} PROPERTIES
  COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)

# Highway includes the kernels' files again for each instruction set, and the compiler vectorizes the laws, for which it
# must be free to evaluate both sides of a branch. Unoptimised, both would crawl.
file(GLOB kernel_sources source/*/*.simd.cc source/material/laws/*.cc)
set_source_files_properties(${kernel_sources} PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
set_source_files_properties(source/base/version.cc PROPERTIES
  COMPILE_DEFINITIONS PERIDEAL_VERSION="${PROJECT_VERSION}")

include(cmake/tpetra_target.cmake)

add_executable(perideal_application source/app/main.cc)
add_executable(perideal::application ALIAS perideal_application)
target_link_libraries(perideal_application PRIVATE perideal)
set_target_properties(perideal_application PROPERTIES OUTPUT_NAME perideal EXPORT_NAME application)
perideal_enable_warnings(perideal_application)

if(PERIDEAL_INSTALL)
  include(cmake/install.cmake)
endif()
if(top_level AND PERIDEAL_INSTALL)
  include(cmake/debian_package.cmake)
endif()
if(top_level)
  include(cmake/api_reference.cmake)
endif()

if(PERIDEAL_BUILD_TESTS AND EXISTS ${PROJECT_SOURCE_DIR}/tests/CMakeLists.txt)
  enable_testing()
  add_subdirectory(tests)
endif()
