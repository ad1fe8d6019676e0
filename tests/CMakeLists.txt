find_package(GTest REQUIRED)
include(GoogleTest)

# One executable for each folder under libmodel/, so that work on one part links only that part.
file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/libmodel libmodel/*)
foreach(folder ${folders})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS libmodel/${folder}/*.cpp)
  add_executable(test_${folder} ${sources})
  set_target_properties(test_${folder} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_options(test_${folder} PRIVATE -O1)
  target_link_libraries(test_${folder} PRIVATE partita_model GTest::gtest_main rapidcheck hwy fmt::fmt)
  gtest_discover_tests(test_${folder} DISCOVERY_MODE PRE_TEST)
endforeach()
