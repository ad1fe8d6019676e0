cmake_minimum_required(VERSION 3.22)
# FindHDF5 needs the C language.
project(partita VERSION 0.2.0 LANGUAGES C CXX)

if(POLICY CMP0167)
  cmake_policy(SET CMP0167 NEW)  # Boost is found through its own CMake files
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(PARTITA_TOOLS "Build the tools and plugins" ${PROJECT_IS_TOP_LEVEL})
option(PARTITA_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PARTITA_PYTHON_MODULE "Build the Python module" ${PROJECT_IS_TOP_LEVEL})
option(PARTITA_FFMPEG "Read through FFmpeg the audio that libsndfile cannot" ON)
option(PARTITA_TAGLIB "Keep through TagLib the tags that libsndfile cannot" ON)
option(PARTITA_LV2 "Build the LV2 plugins, where LV2's headers are found" ON)
option(PARTITA_WERROR "Treat warnings as errors" OFF)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${PARTITA_WERROR}>:-Werror>)

# A library exports what its public headers declare under `#pragma GCC visibility`, and no more.
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# What links an archive of internals then keeps only the functions that it uses.
add_compile_options(-ffunction-sections -fdata-sections)
include(cmake/linking.cmake)

find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
# Before version 20, libc++ has no from_chars on doubles.
find_package(FastFloat REQUIRED)
# Eigen 5 rejects a request for 3.4, so the version is checked here.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "partita needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()

# Most of the time to compile a file goes into its headers, so a unity build (CMAKE_UNITY_BUILD)
# joins the files of each folder. Highway includes a kernel's file once for each instruction set,
# so those stay apart.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
function(join_sources_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    file(STRINGS ${source} kernel REGEX "^#define HWY_TARGET_INCLUDE")
    if(NOT kernel)
      file(RELATIVE_PATH folder ${CMAKE_CURRENT_SOURCE_DIR} ${source})
      get_filename_component(folder ./${folder} DIRECTORY)
      string(MAKE_C_IDENTIFIER ${folder} group)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()

# add_public_library(NAME SOURCE...) compiles the sources once, as partita_NAME_objects, into
# - partita_NAME, the shared library of the headers in include/, and
# - partita_NAME_internals, an archive from which tests, plugins and the other libraries take
#   their own copy of what is not exported.
function(add_public_library name)
  set(library partita_${name})
  add_library(${library}_objects OBJECT ${ARGN})
  target_include_directories(${library}_objects PUBLIC include ${PROJECT_SOURCE_DIR})
  add_library(${library}_internals STATIC EXCLUDE_FROM_ALL)
  target_link_libraries(${library}_internals PUBLIC ${library}_objects)

  add_library(${library} SHARED)
  add_library(partita::${name} ALIAS ${library})
  target_link_libraries(${library} PRIVATE $<BUILD_INTERFACE:${library}_objects>)
  target_include_directories(${library} PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  target_compile_features(${library} PUBLIC cxx_std_20)
  export_only(${library} _ZN7partita* _ZNK7partita* _ZT[ISV]N7partita*)
  hide_archives(${library})
  set_target_properties(${library} PROPERTIES EXPORT_NAME ${name}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endfunction()

# The tools and plugins, without the tests.
add_custom_target(partita_programs)

add_subdirectory(platform)
add_subdirectory(libmodel)
add_subdirectory(formats)
if(PARTITA_TOOLS)
  # Debian's python3-* packages belong to this interpreter, whichever one comes first in PATH.
  find_program(Python_EXECUTABLE python3 HINTS /usr/bin)
  # Where an installed tree keeps the Python package.
  set(python_folder ${CMAKE_INSTALL_LIBDIR}/partita/python)
  add_subdirectory(plugins)
  add_subdirectory(tools)
  if(PARTITA_LV2)
    add_subdirectory(lv2)
  endif()
  add_subdirectory(packaging)
  if(PARTITA_PYTHON_MODULE)
    add_subdirectory(python)
  endif()
  if(PARTITA_TESTS)
    enable_testing()
    set(CMAKE_BUILD_WITH_INSTALL_RPATH OFF)  # they lie in other folders, and are not installed
    add_subdirectory(tests)
  endif()
endif()
