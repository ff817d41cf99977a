find_package(GTest REQUIRED)
find_program(PERIDEAL_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_program(PERIDEAL_PYTHON python3)

# One executable: each costs a link against deal.II.
file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
if(NOT TARGET perideal::tpetra)
  list(FILTER unit_sources EXCLUDE REGEX "/tpetra\\.cc$")
endif()
add_executable(unit_tests EXCLUDE_FROM_ALL ${unit_sources})
target_link_libraries(unit_tests PRIVATE perideal GTest::gtest hwy::hwy ${PERIDEAL_MESH_FORMAT_LIBRARIES}
                      $<TARGET_NAME_IF_EXISTS:perideal::tpetra>)
target_include_directories(unit_tests PRIVATE ${PROJECT_SOURCE_DIR}/source)
target_compile_definitions(unit_tests PRIVATE PERIDEAL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_compile_options(unit_tests PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
perideal_enable_warnings(unit_tests)
# As in the library, the files that include deal.II are compiled as one.
list(FILTER unit_sources EXCLUDE REGEX "/(mesh_[a-z]*|own_mesh|tpetra)\\.cc$")
set_source_files_properties(${unit_sources} PROPERTIES UNITY_GROUP tests)
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ${PERIDEAL_UNITY_BUILD} UNITY_BUILD_MODE GROUP)

add_executable(kernel_benchmark EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/benchmarks/kernels.cc)
target_link_libraries(kernel_benchmark PRIVATE perideal hwy::hwy)
target_include_directories(kernel_benchmark PRIVATE ${PROJECT_SOURCE_DIR}/source)
perideal_enable_warnings(kernel_benchmark)

add_custom_target(tests DEPENDS unit_tests perideal_application)

add_test(NAME unit COMMAND unit_tests)
add_test(NAME unit_on_3_ranks COMMAND mpirun --oversubscribe -n 3 $<TARGET_FILE:unit_tests> --gtest_filter=Parallel* --gtest_brief=1)
set(parallel_tests unit_on_3_ranks)
if(TARGET perideal::tpetra)
  add_test(NAME tpetra_on_2_ranks
           COMMAND mpirun --oversubscribe -n 2 $<TARGET_FILE:unit_tests> --gtest_filter=ParallelTpetra* --gtest_brief=1)
  list(APPEND parallel_tests tpetra_on_2_ranks)
endif()
set_tests_properties(${parallel_tests} PROPERTIES PROCESSORS 2 ENVIRONMENT
  "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")

# Further arguments go to add_test.
function(perideal_add_pytest file)
  get_filename_component(name ${file} NAME_WE)
  string(REPLACE "test_" "" name ${name})
  add_test(NAME ${name} COMMAND ${PERIDEAL_PYTHON} -m pytest -q -rs -p no:cacheprovider ${file}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} ${ARGN})
  # Two starts of Open MPI race to make and remove its folder, so each test has its own.
  set(environment PERIDEAL_BUILD=${PROJECT_BINARY_DIR} OMPI_MCA_orte_tmpdir_base=${CMAKE_CURRENT_BINARY_DIR}/mpi/${name})
  # Tests share the cores, so a rank must neither keep to one nor hold it while it waits.
  list(APPEND environment OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 1200 ENVIRONMENT "${environment}")
endfunction()

file(GLOB application_tests CONFIGURE_DEPENDS application/test_*.py)
foreach(file ${application_tests})
  perideal_add_pytest(${file})
endforeach()

if(top_level AND PERIDEAL_INSTALL)
  foreach(name install debian_package subproject api_reference)
    perideal_add_pytest(tests/package/test_${name}.py)
  endforeach()
  # Both write the build folder's install manifest.
  set_tests_properties(install debian_package PROPERTIES RESOURCE_LOCK install_manifest)

  # It builds everything again, so only `ctest -C fetch` runs it.
  perideal_add_pytest(tests/package/test_fetch.py CONFIGURATIONS fetch)
  set_tests_properties(fetch PROPERTIES TIMEOUT 3600 RUN_SERIAL ON)
endif()
