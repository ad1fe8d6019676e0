find_package(Armadillo REQUIRED)

# The two headers are all that a plugin needs.
add_library(partita_plugin INTERFACE)
add_library(partita::plugin ALIAS partita_plugin)
target_include_directories(partita_plugin INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)

file(GLOB sources CONFIGURE_DEPENDS host/*.cpp)
add_public_library(host ${sources})
join_sources_by_folder(partita_host_objects)
target_compile_options(partita_host_objects PRIVATE -O1)
target_link_libraries(partita_host PUBLIC partita_model)
target_link_libraries(partita_host_objects
  PUBLIC partita_model partita_model_internals PRIVATE partita_platform fmt::fmt ${CMAKE_DL_LIBS})

# The shipped plugins link their own copy of libmodel's kernels through this, and no shared library
# of partita's.
add_library(partita_plugin_support STATIC support/spectra.cpp)
target_link_libraries(partita_plugin_support PUBLIC partita_plugin partita_model_internals)

# Armadillo is slow to compile, so one source file includes it.
add_library(partita_subspace STATIC support/subspace.cpp)
target_compile_options(partita_subspace PRIVATE -O1)
target_include_directories(partita_subspace PRIVATE ${PROJECT_SOURCE_DIR} ${ARMADILLO_INCLUDE_DIRS})
target_link_libraries(partita_subspace PRIVATE ${ARMADILLO_LIBRARIES} ${CMAKE_DL_LIBS})

# add_plugin(NAME [LIBRARY...]) builds the folder NAME into lib/partita/plugins/NAME.so.
function(add_plugin name)
  file(GLOB sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_library(plugin_${name} MODULE ${sources})
  set_target_properties(plugin_${name} PROPERTIES
    PREFIX "" OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/partita/plugins)
  target_link_libraries(plugin_${name} PRIVATE ${ARGN} partita_plugin_support)
  export_only(plugin_${name} partita_plugin_entry)
  install(TARGETS plugin_${name} DESTINATION ${CMAKE_INSTALL_LIBDIR}/partita/plugins)
  add_dependencies(partita_plugins plugin_${name})
  set_property(GLOBAL APPEND PROPERTY partita_plugin_targets plugin_${name})
endfunction()

add_custom_target(partita_plugins)
add_dependencies(partita_programs partita_plugins)
add_plugin(superflux)
add_plugin(pencil partita_subspace)
add_plugin(esprit partita_subspace)
add_plugin(reassignment)
add_plugin(ddm)
add_plugin(mq)
add_plugin(assignment)
add_plugin(omp Eigen3::Eigen)
add_plugin(lpc)
