set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The perideal developers")
set(CPACK_PACKAGE_DESCRIPTION "Predicts where, and at what load, a solid cracks, in 2D and 3D.
This package has the application, the C++ library with its headers, examples,
tutorials and a script for ParaView.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

# dpkg-shlibdeps adds the libraries that are linked. It cannot know of the headers that ours include, of MPI's
# programs, which even one rank needs, or of netCDF, which is loaded when a file needs it.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_patch "${deal.II_VERSION_PATCH} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "libdeal.ii-dev (>= ${deal.II_VERSION})"
       "libdeal.ii-dev (<< ${deal.II_VERSION_MAJOR}.${deal.II_VERSION_MINOR}.${next_patch})"
       mpi-default-dev mpi-default-bin "libnetcdf19 | libnetcdf22")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "cmake (>= 3.18), g++, make, libopenblas0-serial")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "paraview, python3-paraview")
include(CPack)
