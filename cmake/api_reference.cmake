file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} include/*.h)
list(FILTER headers EXCLUDE REGEX "\\.templates\\.h$")
list(JOIN headers " " headers)

# Doxygen is looked for when the target is built, so it can be installed after the configuration.
add_custom_target(doc
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${PROJECT_BINARY_DIR}/doc
  COMMAND ${CMAKE_COMMAND} -E env PERIDEAL_DOC=${PROJECT_BINARY_DIR}/doc PERIDEAL_VERSION=${PROJECT_VERSION}
          "PERIDEAL_HEADERS=${headers}" doxygen doc/Doxyfile
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} VERBATIM
  COMMENT "Writing ${PROJECT_BINARY_DIR}/doc/html/index.html")
