# What `cmake --install` and `cpack` deliver.
include(CMakePackageConfigHelpers)

set_target_properties(partita_plugin PROPERTIES EXPORT_NAME plugin)
install(TARGETS partita_model partita_formats partita_picture partita_host partita_plugin EXPORT partita
  INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY ../libmodel/include/ ../formats/include/ ../plugins/include/ TYPE INCLUDE)

# These libraries serve the tools alone, and have no installed headers.
install(TARGETS partita_tools partita)
if(PARTITA_FFMPEG)
  install(TARGETS partita_ffmpeg DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()

get_property(tools GLOBAL PROPERTY partita_tool_targets)
install(TARGETS ${tools})
foreach(tool ${tools})
  add_custom_command(OUTPUT ${tool}.1 COMMAND ${tool} --man > ${tool}.1 DEPENDS ${tool})
  list(APPEND manual_pages ${CMAKE_CURRENT_BINARY_DIR}/${tool}.1)
endforeach()
add_custom_target(partita_manual ALL DEPENDS ${manual_pages})
install(FILES partita.1 ${manual_pages} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES completion.bash RENAME partita
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ../docs ../examples TYPE DOC)
install(FILES ../LICENSE TYPE DOC)

set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/partita)
install(EXPORT partita NAMESPACE partita:: FILE partita-config.cmake DESTINATION ${cmake_folder})
write_basic_package_version_file(partita-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/partita-config-version.cmake DESTINATION ${cmake_folder})

file(RELATIVE_PATH pkgconfig_to_include
  ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(partita.pc.in partita.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/partita.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The partita project")
  set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Analyse, transform and render sound as a parametric model")
  set(CPACK_PACKAGE_DESCRIPTION "Tools, estimator plugins and a C++ library.")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION sound)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS  # all but the first for `partita sweep`
    "libopenblas0, python3-matplotlib, python3-scipy, python3-yaml, snakemake")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "ffmpeg, lame, opus-tools")
  include(CPack)
endif()

# Only a wheel that brings its own fontconfig links this. Every build compiles it, so that it is checked.
pkg_check_modules(FONTCONFIG REQUIRED IMPORTED_TARGET fontconfig)
add_library(partita_own_font OBJECT wheel/own_font.cpp)
target_link_libraries(partita_own_font PUBLIC PkgConfig::FONTCONFIG ${CMAKE_DL_LIBS})
if(PARTITA_WHEEL_FONT)
  target_link_libraries(partita_picture PRIVATE $<BUILD_INTERFACE:partita_own_font>)
  install(FILES ${PARTITA_WHEEL_FONT} RENAME font.ttf DESTINATION partita/lib
    COMPONENT python EXCLUDE_FROM_ALL)
endif()
