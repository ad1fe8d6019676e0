find_package(TBB REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(SOXR REQUIRED IMPORTED_TARGET soxr)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
if(CMAKE_CXX_FLAGS MATCHES "sanitize=thread")
  list(FILTER sources EXCLUDE REGEX "/dsp/(parallel|pipeline)\\.cpp$")
  list(APPEND sources ${PROJECT_SOURCE_DIR}/tests/support/plain_threads.cpp)
endif()
add_public_library(model ${sources})
join_sources_by_folder(partita_model_objects)
set_source_files_properties(dsp/check_interruption.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# These let loops over sqrt and complex products vectorise. NaN and infinity keep their meaning.
target_compile_options(partita_model_objects PRIVATE
  -fno-math-errno -fno-trapping-math -fno-semantic-interposition
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_link_libraries(partita_model_objects PRIVATE
  Eigen3::Eigen TBB::tbb fmt::fmt ${FFTW_THREADS} PkgConfig::FFTW PkgConfig::HWY PkgConfig::SOXR)
