find_package(nlohmann_json 3.11 REQUIRED)
find_package(HDF5 1.10 REQUIRED COMPONENTS C)
find_package(Boost 1.74 REQUIRED COMPONENTS serialization)
find_package(Iconv REQUIRED)
pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET sndfile)
pkg_check_modules(MPG123 REQUIRED IMPORTED_TARGET libmpg123)
pkg_check_modules(OGG REQUIRED IMPORTED_TARGET ogg)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
file(GLOB_RECURSE picture_sources CONFIGURE_DEPENDS picture/*.cpp)
file(GLOB ffmpeg_sources CONFIGURE_DEPENDS ffmpeg/*.cpp)
list(REMOVE_ITEM sources ${picture_sources} ${ffmpeg_sources})
list(FILTER sources EXCLUDE REGEX "/audio/(taglib|ffmpeg_loader|without_[a-z]+)\\.cpp$")

add_public_library(formats ${sources})
join_sources_by_folder(partita_formats_objects)
target_link_libraries(partita_formats PUBLIC partita_model)
target_link_libraries(partita_formats_objects
  PUBLIC partita_model partita_model_internals
  PRIVATE fmt::fmt HDF5::HDF5 PkgConfig::SNDFILE PkgConfig::MPG123 PkgConfig::OGG
          PkgConfig::DEFLATE PkgConfig::XXHASH Boost::serialization ${CMAKE_DL_LIBS}
          nlohmann_json::nlohmann_json FastFloat::fast_float Iconv::Iconv partita_platform)
if(HDF5_VERSION VERSION_GREATER_EQUAL 2)
  target_compile_definitions(partita_formats_objects PRIVATE H5Dread_chunk_vers=1)
endif()
set_source_files_properties(cache/entry.cpp PROPERTIES COMPILE_OPTIONS -O1)

if(PARTITA_TAGLIB)
  pkg_check_modules(TAGLIB REQUIRED IMPORTED_TARGET taglib)
  target_sources(partita_formats_objects PRIVATE audio/taglib.cpp)
  target_link_libraries(partita_formats_objects PRIVATE PkgConfig::TAGLIB)
else()
  target_sources(partita_formats_objects PRIVATE audio/without_taglib.cpp)
endif()

if(PARTITA_FFMPEG)
  # FFmpeg is slow to load, so it is behind a module that only an unusual file loads.
  pkg_check_modules(FFMPEG REQUIRED IMPORTED_TARGET libavformat>=59.27 libavcodec libavutil)
  add_library(partita_ffmpeg MODULE ${ffmpeg_sources})
  target_link_libraries(partita_ffmpeg PRIVATE partita_formats_internals fmt::fmt PkgConfig::FFMPEG)
  hide_archives(partita_ffmpeg)
  set_target_properties(partita_ffmpeg PROPERTIES OUTPUT_NAME partita_ffmpeg-${PROJECT_VERSION})
  add_dependencies(partita_formats partita_ffmpeg)
  target_sources(partita_formats_objects PRIVATE audio/ffmpeg_loader.cpp)
  set_source_files_properties(audio/ffmpeg_loader.cpp PROPERTIES COMPILE_DEFINITIONS
    PARTITA_FFMPEG="libpartita_ffmpeg-${PROJECT_VERSION}${CMAKE_SHARED_MODULE_SUFFIX}")
else()
  target_sources(partita_formats_objects PRIVATE audio/without_ffmpeg.cpp)
endif()

# Pictures are a library of their own, so that only the tools that draw load Cairo.
pkg_check_modules(CAIRO REQUIRED IMPORTED_TARGET cairo)
add_public_library(picture ${picture_sources})
join_sources_by_folder(partita_picture_objects)
# viewer.inc has the name and the text of each file of the page's viewer.
file(GLOB viewer_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/viewer/[a-z]*)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${viewer_files})
set(viewer "")
foreach(file ${viewer_files})
  get_filename_component(name ${file} NAME)
  file(READ ${file} text)
  string(APPEND viewer "{\"${name}\", R\"page(${text})page\"},\n")
endforeach()
file(CONFIGURE OUTPUT picture/viewer.inc CONTENT "@viewer@" @ONLY)
target_include_directories(partita_picture_objects PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/picture)
target_link_libraries(partita_picture PUBLIC partita_formats)
target_link_libraries(partita_picture_objects
  PUBLIC partita_formats partita_formats_internals
  PRIVATE fmt::fmt PkgConfig::CAIRO)
