find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(TBB REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(SOXR REQUIRED IMPORTED_TARGET soxr)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
if(CMAKE_CXX_FLAGS MATCHES "sanitize=thread")
  list(FILTER sources EXCLUDE REGEX "/dsp/(parallel|pipeline)\\.cpp$")
  list(APPEND sources ${PROJECT_SOURCE_DIR}/tests/support/plain_threads.cpp)
endif()
add_library(partita_model SHARED ${sources})
add_library(partita::model ALIAS partita_model)
join_sources_by_folder(partita_model)
target_include_directories(partita_model PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_compile_features(partita_model PUBLIC cxx_std_20)
# These let loops over sqrt and complex products vectorise. NaN and infinity keep their meaning.
target_compile_options(partita_model PRIVATE
  -fno-math-errno -fno-trapping-math -fno-semantic-interposition
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_link_libraries(partita_model PRIVATE
  Eigen3::Eigen TBB::tbb fmt::fmt PkgConfig::FFTW PkgConfig::HWY PkgConfig::SOXR)
