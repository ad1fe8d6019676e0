find_package(Boost 1.74 REQUIRED COMPONENTS program_options)
find_package(nlohmann_json 3.11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS common/*.cpp)
add_library(partita_tools SHARED ${sources})
target_compile_definitions(partita_tools PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
set_target_properties(partita_tools PROPERTIES CXX_VISIBILITY_PRESET default)
target_include_directories(partita_tools PUBLIC ${PROJECT_SOURCE_DIR})
# Nothing here is hot, and Boost is slow to optimise.
target_compile_options(partita_tools PRIVATE -O1)
target_link_libraries(partita_tools
  PUBLIC partita_formats partita_host fmt::fmt nlohmann_json::nlohmann_json
  PRIVATE partita_platform Boost::program_options)

add_executable(partita dispatcher/main.cpp)
target_compile_definitions(partita PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
target_link_libraries(partita PRIVATE partita_platform)
add_dependencies(partita_programs partita)

# Every other NAME.cpp, and every other folder NAME, is the tool partita-NAME.
set(drawing_tools plot diff)
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt common dispatcher)
foreach(entry ${entries})
  get_filename_component(tool ${entry} NAME_WE)
  file(GLOB sources CONFIGURE_DEPENDS ${tool}.cpp ${tool}/*.cpp)
  add_executable(partita-${tool} ${sources})
  target_compile_options(partita-${tool} PRIVATE -O1)
  target_link_libraries(partita-${tool} PRIVATE partita_tools)
  add_dependencies(partita_programs partita-${tool})
  set_property(GLOBAL APPEND PROPERTY partita_tool_targets partita-${tool})
  if(tool IN_LIST drawing_tools)
    target_link_libraries(partita-${tool} PRIVATE partita_picture)
  endif()
endforeach()

# A wheel's command names its own Python, which is not the one that built it.
file(RELATIVE_PATH bin_to_package /${CMAKE_INSTALL_BINDIR} /${python_folder}/partita)
target_compile_definitions(partita-sweep PRIVATE PARTITA_INSTALLED_PACKAGE="${bin_to_package}"
  PARTITA_DEFAULT_PYTHON="$<IF:$<BOOL:${SKBUILD}>,python3,${Python_EXECUTABLE}>")
target_link_libraries(partita-sweep PRIVATE partita_platform)
