find_package(GTest REQUIRED)
include(GoogleTest)

add_custom_target(unit_tests)
function(add_unit_tests name folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${name} ${sources})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O1>)
  target_link_libraries(${name} PRIVATE ${ARGN} GTest::gtest_main rapidcheck hwy fmt::fmt)
  add_dependencies(unit_tests ${name})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES LABELS unit ENVIRONMENT RC_PARAMS=seed=1)
endfunction()

# One executable for each folder under libmodel/, so that work on one part links only that part.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/libmodel libmodel/*)
foreach(folder ${folders})
  add_unit_tests(test_${folder} libmodel/${folder} partita_model_internals)
endforeach()
add_unit_tests(test_formats formats partita_formats_internals)
add_dependencies(test_formats partita_ffmpeg)
# It has its own copy of the library, which looks for the module beside itself.
add_custom_command(TARGET test_formats POST_BUILD COMMAND ${CMAKE_COMMAND} -E create_symlink
  $<TARGET_FILE:partita_ffmpeg> $<TARGET_FILE_NAME:partita_ffmpeg>)
target_compile_definitions(test_formats PRIVATE PARTITA_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_unit_tests(test_plugins plugins partita_host_internals)
target_compile_definitions(test_plugins PRIVATE
  PARTITA_PLUGIN_FOLDER="${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/partita/plugins")
target_sources(test_plugins PRIVATE ${PROJECT_SOURCE_DIR}/plugins/assignment/matching.cpp)
add_dependencies(test_plugins partita_plugins)
if(TARGET partita_lv2)
  pkg_check_modules(LILV REQUIRED IMPORTED_TARGET lilv-0)
  add_unit_tests(test_lv2 lv2 partita_formats PkgConfig::LILV)
  target_include_directories(test_lv2 PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_definitions(test_lv2 PRIVATE
    PARTITA_LV2_BUNDLE="${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/lv2/partita.lv2")
  add_dependencies(test_lv2 partita_lv2)
endif()

# Only a TSan build links this. Every build compiles it, so that it is checked.
add_library(plain_threads OBJECT support/plain_threads.cpp)
target_link_libraries(plain_threads PRIVATE partita_model_internals)

add_library(faulty_plugin MODULE plugins/faulty.c)
target_link_libraries(faulty_plugin PRIVATE partita_plugin)
add_executable(estimator_trials quality/estimator_trials.cpp)
target_link_libraries(estimator_trials PRIVATE partita_formats partita_host partita_model_internals fmt::fmt)
set_target_properties(faulty_plugin estimator_trials PROPERTIES PREFIX ""
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

# What users wrote against the releases. It sees only the public headers and exported symbols.
add_executable(released_example released/caa05cd/example.cpp)
add_executable(released_snippets released/caa05cd/snippets.cpp)
foreach(program released_example released_snippets)
  target_link_libraries(${program} PRIVATE partita_formats partita_host)
  target_compile_options(${program} PRIVATE -O0)
endforeach()
add_library(released_plugin MODULE released/plugin.c)
target_include_directories(released_plugin PRIVATE released/include)
target_link_libraries(released_plugin PRIVATE m)
add_library(rebuilt_plugin MODULE released/plugin.c)
target_link_libraries(rebuilt_plugin PRIVATE partita_plugin m)
add_library(sdk_plugin MODULE released/sdk_plugin.cpp)
target_link_libraries(sdk_plugin PRIVATE partita_plugin)
set_target_properties(released_example released_snippets released_plugin rebuilt_plugin sdk_plugin
  PROPERTIES PREFIX ""
  LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

file(GLOB scripts CONFIGURE_DEPENDS tools/test_*.py)
if(NOT PARTITA_PYTHON_MODULE)
  list(FILTER scripts EXCLUDE REGEX "/test_python[^/]*$")
endif()
foreach(script ${scripts})
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME tools.${name} COMMAND ${Python_EXECUTABLE} -B -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(tools.${name} PROPERTIES
    ENVIRONMENT "PARTITA_BUILD=${PROJECT_BINARY_DIR};OPENBLAS_NUM_THREADS=1" COST 100)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS benchmarks/*.cpp)
find_package(benchmark REQUIRED)
add_executable(benchmarks ${sources})
set_target_properties(benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/bin)
target_compile_options(benchmarks PRIVATE -O1)
target_link_libraries(benchmarks PRIVATE partita_formats_internals benchmark::benchmark_main fmt::fmt)

add_executable(vocoder-redundancy quality/redundancy.cpp)
target_link_libraries(vocoder-redundancy PRIVATE partita_formats partita_model_internals fmt::fmt)
add_executable(atoms-per-frame quality/atoms_per_frame.cpp)
target_link_libraries(atoms-per-frame PRIVATE partita_formats partita_model_internals fmt::fmt)
add_executable(train-priors quality/train_priors.cpp)
target_link_libraries(train-priors PRIVATE partita_formats_internals fmt::fmt)
