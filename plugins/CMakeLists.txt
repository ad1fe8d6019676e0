find_package(Armadillo REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

# The two headers are all that a plugin needs.
add_library(partita_plugin INTERFACE)
add_library(partita::plugin ALIAS partita_plugin)
target_include_directories(partita_plugin INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)

file(GLOB sources CONFIGURE_DEPENDS host/*.cpp)
add_library(partita_host SHARED ${sources})
target_compile_options(partita_host PRIVATE -O1)
target_link_libraries(partita_host PUBLIC partita_model partita_plugin PRIVATE fmt::fmt ${CMAKE_DL_LIBS})

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_library(partita_spectra STATIC support/spectra.cpp)
target_link_libraries(partita_spectra PUBLIC partita_model partita_plugin)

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
    LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/partita/plugins
    INSTALL_RPATH "$ORIGIN/../..")
  target_link_libraries(plugin_${name} PRIVATE ${ARGN} partita_plugin partita_model)
  target_link_options(plugin_${name} PRIVATE
    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
  install(TARGETS plugin_${name} DESTINATION ${CMAKE_INSTALL_LIBDIR}/partita/plugins)
  add_dependencies(partita_plugins plugin_${name})
endfunction()

add_custom_target(partita_plugins)
add_dependencies(partita_programs partita_plugins)
add_plugin(superflux)
add_plugin(pencil partita_subspace)
add_plugin(esprit partita_spectra partita_subspace)
add_plugin(reassignment partita_spectra)
add_plugin(ddm partita_spectra)
add_plugin(mq)
add_plugin(assignment)
add_plugin(omp Eigen3::Eigen)
add_plugin(lpc)
