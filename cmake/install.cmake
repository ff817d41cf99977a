include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/perideal)
set(data_directory ${CMAKE_INSTALL_DATADIR}/perideal)
set(doc_directory ${CMAKE_INSTALL_DATAROOTDIR}/doc/perideal)

# The executable finds the library wherever the prefix is moved, and both find a deal.II that is not the system's.
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_property(TARGET perideal_application APPEND PROPERTY INSTALL_RPATH $ORIGIN/${bin_to_lib})
set_target_properties(perideal perideal_application PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS perideal perideal_application EXPORT perideal INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

install(DIRECTORY include/perideal DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

install(DIRECTORY prm DESTINATION ${data_directory} PATTERN output EXCLUDE)
install(FILES scripts/show_crack.py DESTINATION ${data_directory}/scripts)
install(FILES README.md DESTINATION ${doc_directory})
install(DIRECTORY doc DESTINATION ${doc_directory} PATTERN Doxyfile EXCLUDE PATTERN build EXCLUDE PATTERN output EXCLUDE)

# The files stay out of the top of the build folder, where find_package would take them for an installation.
set(generated ${PROJECT_BINARY_DIR}/CMakeFiles/perideal-config)
configure_file(cmake/perideal-config.cmake.in ${generated}.cmake @ONLY)
write_basic_package_version_file(${generated}-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${generated}.cmake ${generated}-version.cmake cmake/deal_ii_target.cmake cmake/tpetra_target.cmake
        DESTINATION ${config_directory})
install(EXPORT perideal NAMESPACE perideal:: FILE perideal-targets.cmake DESTINATION ${config_directory})
