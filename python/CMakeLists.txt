find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)

set(package ${CMAKE_CURRENT_BINARY_DIR}/partita)
file(GLOB sources CONFIGURE_DEPENDS core/*.cpp)
Python_add_library(partita_python MODULE WITH_SOABI ${sources})
# Nothing here is hot, and pybind11 is slow to compile: so it is one unit, and little optimised.
set_target_properties(partita_python PROPERTIES UNITY_BUILD ON OUTPUT_NAME _core
  LIBRARY_OUTPUT_DIRECTORY ${package} INSTALL_RPATH "${origin}/lib;${origin}/../../..")
target_compile_options(partita_python PRIVATE -O1)
target_compile_definitions(partita_python PRIVATE PARTITA_VERSION="${PROJECT_VERSION}")
target_include_directories(partita_python PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(partita_python PRIVATE pybind11::headers partita_picture partita_host)
add_dependencies(partita_python partita_plugins)
add_dependencies(partita_programs partita_python)

file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  partita/*.py partita/*.pyi partita/py.typed partita/_sweep)
file(MAKE_DIRECTORY ${package})
file(CREATE_LINK ../../lib ${package}/lib SYMBOLIC)
foreach(script ${scripts})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${CMAKE_CURRENT_BINARY_DIR}/${script} SYMBOLIC)
endforeach()

# `partita sweep` runs on this copy.
install(DIRECTORY partita DESTINATION ${python_folder} PATTERN __pycache__ EXCLUDE)
install(TARGETS partita_python LIBRARY DESTINATION ${python_folder}/partita)

# The component `python` is what a wheel holds: the package, with its own libraries, plugins
# and tools.
set(in_wheel COMPONENT python EXCLUDE_FROM_ALL)
get_property(plugins GLOBAL PROPERTY partita_plugin_targets)
install(DIRECTORY partita DESTINATION . ${in_wheel} PATTERN __pycache__ EXCLUDE)
install(TARGETS partita_python LIBRARY DESTINATION partita ${in_wheel})
get_property(tools GLOBAL PROPERTY partita_tool_targets)
install(FILES partita_command.py DESTINATION . ${in_wheel})
install(TARGETS partita ${tools} RUNTIME DESTINATION partita/bin ${in_wheel})
install(TARGETS partita_model partita_formats partita_picture partita_host partita_tools
  LIBRARY DESTINATION partita/lib ${in_wheel} NAMELINK_SKIP)
if(PARTITA_FFMPEG)
  install(TARGETS partita_ffmpeg LIBRARY DESTINATION partita/lib ${in_wheel})
endif()
install(TARGETS ${plugins} LIBRARY DESTINATION partita/lib/partita/plugins ${in_wheel})
