# The LV2 bundle, lib/lv2/partita.lv2. It is left out where LV2's headers are missing.
pkg_check_modules(LV2 IMPORTED_TARGET GLOBAL lv2>=1.18)
if(NOT LV2_FOUND)
  message(STATUS "The LV2 plugins are not built")
  return()
endif()

set(bundle ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/lv2/partita.lv2)
set(installed_bundle ${CMAKE_INSTALL_LIBDIR}/lv2/partita.lv2)

# The instrument has this many file parameters for its zones, and as many for its morph.
set(zones 8)
set(files "")
foreach(side Model Morph)
  string(TOLOWER ${side} symbol)
  foreach(zone RANGE 1 ${zones})
    set(uri "<urn:partita:player#${symbol}${zone}>")
    string(APPEND files "<urn:partita:player> patch:writable ${uri} .\n"
      "${uri} a lv2:Parameter ; rdfs:label \"${side} ${zone}\" ; rdfs:range atom:Path .\n")
  endforeach()
endforeach()
foreach(name manifest player shifter)
  configure_file(${name}.ttl.in ${bundle}/${name}.ttl @ONLY)
  install(FILES ${bundle}/${name}.ttl DESTINATION ${installed_bundle})
endforeach()

add_custom_target(partita_lv2)
add_dependencies(partita_programs partita_lv2)
function(add_lv2_plugin name library)
  add_library(lv2_${name} MODULE ${name}.cpp ${ARGN})
  set_target_properties(lv2_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
    LIBRARY_OUTPUT_DIRECTORY ${bundle} INSTALL_RPATH ${origin}/../..)
  target_include_directories(lv2_${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(lv2_${name} PRIVATE ${library} PkgConfig::LV2)
  export_only(lv2_${name} lv2_descriptor)
  keep_loaded(lv2_${name})
  install(TARGETS lv2_${name} DESTINATION ${installed_bundle})
  add_dependencies(partita_lv2 lv2_${name})
endfunction()

add_lv2_plugin(shifter partita_model)
add_lv2_plugin(player partita_formats model_slots.cpp)
target_compile_definitions(lv2_player PRIVATE PARTITA_LV2_ZONES=${zones})
