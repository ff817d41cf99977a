# Wraps the deal.II that was found in the imported target perideal_deal_ii. deal_ii_setup_target
# will not do for a library: it keeps its settings private, and overrides the optimisation level.
if(NOT TARGET perideal_deal_ii)
  if(NOT PERIDEAL_DEAL_II_BUILD)
    if((CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug")
       OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
      set(PERIDEAL_DEAL_II_BUILD DEBUG)
    else()
      set(PERIDEAL_DEAL_II_BUILD RELEASE)
    endif()
  endif()
  if(NOT TARGET ${DEAL_II_TARGET_${PERIDEAL_DEAL_II_BUILD}})
    include(${DEAL_II_TARGET_CONFIG})
  endif()

  # Flags that change the layout of deal.II's classes must be those that it was built with.
  separate_arguments(perideal_flags NATIVE_COMMAND "${DEAL_II_CXX_FLAGS}")
  list(FILTER perideal_flags INCLUDE REGEX "^-(m|std=|fopenmp|pthread)")

  add_library(perideal_deal_ii INTERFACE IMPORTED GLOBAL)
  target_compile_features(perideal_deal_ii INTERFACE cxx_std_17)
  target_compile_options(perideal_deal_ii INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${perideal_flags}>")
  list(FILTER perideal_flags INCLUDE REGEX "^-(fopenmp$|pthread)")
  target_link_options(perideal_deal_ii INTERFACE ${perideal_flags})

  # From deal.II 9.5 on these variables are empty, and its target carries the same.
  target_include_directories(perideal_deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(perideal_deal_ii INTERFACE ${DEAL_II_USER_DEFINITIONS}
                             ${DEAL_II_USER_DEFINITIONS_${PERIDEAL_DEAL_II_BUILD}})
  target_link_libraries(perideal_deal_ii INTERFACE ${DEAL_II_TARGET_${PERIDEAL_DEAL_II_BUILD}})
endif()
