find_package(TBB REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
pkg_check_modules(SOXR REQUIRED IMPORTED_TARGET soxr)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
if(CMAKE_CXX_FLAGS MATCHES "sanitize=thread")
  list(FILTER sources EXCLUDE REGEX "/dsp/(parallel|pipeline)\\.cpp$")
  list(APPEND sources ${PROJECT_SOURCE_DIR}/tests/support/plain_threads.cpp)
endif()
add_public_library(model ${sources})
join_sources_by_folder(partita_model_objects)
set_source_files_properties(dsp/check_interruption.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# The note network's weights, as a list of 32-bit words.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS analysis/notes/weights.bin)
file(READ analysis/notes/weights.bin words HEX)
string(REGEX REPLACE "(..)(..)(..)(..)" "0x\\4\\3\\2\\1,\n" words "${words}")
file(CONFIGURE OUTPUT generated/note_weights.inc CONTENT "@words@" @ONLY)
target_include_directories(partita_model_objects PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
# These let loops over sqrt and complex products vectorise. NaN and infinity keep their meaning.
target_compile_options(partita_model_objects PRIVATE
  -fno-math-errno -fno-trapping-math $<$<NOT:$<PLATFORM_ID:Darwin>>:-fno-semantic-interposition>
  $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  # The kernels keep vectors in members and arrays, which SVE's have no size for. NEON remains.
  target_compile_definitions(partita_model_objects PUBLIC
    "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
endif()
target_link_libraries(partita_model_objects PRIVATE
  Eigen3::Eigen TBB::tbb fmt::fmt FastFloat::fast_float
  ${FFTW_THREADS} PkgConfig::FFTW PkgConfig::HWY PkgConfig::SOXR PkgConfig::XXHASH)
