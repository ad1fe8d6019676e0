# Every flag for the linker. Apple's linker has its own for each, and the others take GNU's.
include(GNUInstallDirs)

if(APPLE)
  add_link_options(LINKER:-dead_strip,-dead_strip_dylibs)
  set(origin "@loader_path")
else()
  add_link_options(LINKER:--gc-sections,--as-needed)
  set(origin "$ORIGIN")
endif()

# Programs find the libraries by a relative path, so an installed tree can be moved. The build tree
# has the same path: CMake would pad another with empty entries, which mean the current folder.
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set(CMAKE_INSTALL_RPATH ${origin} ${origin}/../lib ${origin}/${bin_to_lib})
set(CMAKE_BUILD_WITH_INSTALL_RPATH ON)
# Other projects' libraries may lie outside the system's folders, as conda's do.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# export_only(TARGET PATTERN...) hides every symbol but those whose mangled names match.
function(export_only target)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/${target}.exports)
  if(APPLE)
    list(JOIN ARGN "\n_" patterns)
    file(CONFIGURE OUTPUT ${file} CONTENT "_${patterns}\n")
    target_link_options(${target} PRIVATE LINKER:-exported_symbols_list,${file})
  else()
    file(CONFIGURE OUTPUT ${file} CONTENT "{ global: ${ARGN}; local: *; };\n")
    target_link_options(${target} PRIVATE LINKER:--version-script=${file})
  endif()
endfunction()

# hide_archives(TARGET) keeps private what the target takes from static archives. On Apple's
# systems each library binds to its own copy anyway.
function(hide_archives target)
  if(NOT APPLE)
    target_link_options(${target} PRIVATE LINKER:--exclude-libs=ALL)
  endif()
endfunction()

# keep_loaded(TARGET) keeps a module and its libraries in a host that closes it. FFTW's planner,
# which the host's other plugins may share, goes on calling the lock that we gave it.
function(keep_loaded target)
  if(NOT APPLE)
    target_link_options(${target} PRIVATE LINKER:-z,nodelete)
  endif()
endfunction()
