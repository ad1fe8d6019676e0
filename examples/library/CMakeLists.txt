cmake_minimum_required(VERSION 3.22)
project(example LANGUAGES CXX)

if(PARTITA_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(partita GIT_REPOSITORY ${PARTITA_GIT_URL} GIT_TAG ${PARTITA_GIT_TAG})
  FetchContent_MakeAvailable(partita)
else()
  find_package(partita 0.1 REQUIRED)
endif()

add_executable(example main.cpp)
target_link_libraries(example PRIVATE partita::formats)
