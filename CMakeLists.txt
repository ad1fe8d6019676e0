cmake_minimum_required(VERSION 3.22)
# FindHDF5 needs the C language.
project(partita VERSION 0.1.0 LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_LINK_DEPENDS_NO_SHARED ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

option(PARTITA_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PARTITA_WERROR "Treat warnings as errors" OFF)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${PARTITA_WERROR}>:-Werror>)

find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)

# The tools and plugins, without the tests.
add_custom_target(partita_programs)

add_subdirectory(libmodel)
add_subdirectory(formats)
add_subdirectory(plugins)
add_subdirectory(tools)
if(PARTITA_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
