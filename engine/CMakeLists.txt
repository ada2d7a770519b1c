find_package(BZip2 REQUIRED)
find_package(EXPAT REQUIRED)
find_package(FastFloat REQUIRED)
find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(TBB REQUIRED)
find_package(tl-expected REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(talus_codecs REQUIRED IMPORTED_TARGET GLOBAL Lerc libdeflate libjpeg
  liblzma libtiff-4>=4.5 libutf8proc libwebp libxxhash>=0.8.1 libzstd nettle sqlite3)

# A new source file, and so a new format, needs no line here.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS
  api/*.cpp codecs/*.cpp commands/*.cpp core/*.cpp dataset/*.cpp formats/*.cpp geo/*.cpp integrity/*.cpp
  output/*.cpp proof/*.cpp pyramid/*.cpp raster/*.cpp report/*.cpp store/*.cpp surface/*.cpp)
add_library(talus_engine STATIC ${sources})
target_include_directories(talus_engine PUBLIC .)
target_link_libraries(talus_engine
  PUBLIC talus_kernels fmt::fmt tl::expected
  PRIVATE ${CMAKE_DL_LIBS} EXPAT::EXPAT FastFloat::fast_float nlohmann_json::nlohmann_json
          PkgConfig::talus_codecs TBB::tbb ZLIB::ZLIB)
talus_load_late(talus_engine ARCHIVE libarchive)
talus_load_late(talus_engine CURL libcurl>=7.87)
talus_load_late(talus_engine ISAL libisal)
talus_load_late(talus_engine LZ4 liblz4)
pkg_check_modules(talus_has_jxl libjxl>=0.7)
if(talus_has_jxl_FOUND)
  talus_load_late(talus_engine JXL libjxl)
endif()
talus_load_late(talus_engine MICROHTTPD libmicrohttpd>=0.9.71)
talus_load_late(talus_engine PROJ proj>=9.1)
talus_load_file_late(talus_engine BZIP2 ${BZIP2_LIBRARIES} ${BZIP2_INCLUDE_DIRS})
pkg_check_modules(talus_exr REQUIRED OpenEXR>=3.1)
list(FILTER talus_exr_LINK_LIBRARIES INCLUDE REGEX OpenEXRCore)  # its C library
talus_load_file_late(talus_engine EXR ${talus_exr_LINK_LIBRARIES} ${talus_exr_INCLUDE_DIRS})
# Each layer compiles as one file, in a third of the time, unless CMAKE_UNITY_BUILD is off.
set_target_properties(talus_engine PROPERTIES UNITY_BUILD_MODE GROUP)
string(JOIN "|" planning api/ commands/ report/ output/converter output/engines output/mosaic_writer
  output/plan output/vrt_writer output/write_options pyramid/descriptions pyramid/http_server
  output/output_check output/warper proof/audit proof/compare proof/pair pyramid/packer
  pyramid/layout pyramid/preview pyramid/stored_pyramid pyramid/tiler surface/datums surface/framing
  surface/input_index surface/mosaic.cpp)
foreach(source IN LISTS sources)
  file(RELATIVE_PATH place ${CMAKE_CURRENT_SOURCE_DIR} ${source})
  string(REGEX MATCH "^[a-z]+" layer ${place})
  if(place MATCHES "^(${planning})")
    set(layer planning)
  elseif(place MATCHES "^formats/(archives|checks|exr|gdal|georeferencing|juf|map|tile_stores|vrt|wav)/")
    set(layer more_formats)  # or one core would still be at that layer when the other is done
  endif()
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${layer})
endforeach()
# That one has no hot loop, and would take far longer to optimize than it could gain.
set_source_files_properties(
  ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/talus_engine.dir/Unity/unity_planning_cxx.cxx
  PROPERTIES COMPILE_OPTIONS -O1)
target_compile_definitions(talus_engine PRIVATE ZLIB_CONST)
target_compile_definitions(talus_engine PUBLIC TALUS_VERSION="${PROJECT_VERSION}")
if(TALUS_BUILD_FUZZER)
  target_compile_options(talus_engine PRIVATE -fsanitize=fuzzer-no-link)
endif()
file(GLOB page_parts CONFIGURE_DEPENDS report/*.css report/*.js pyramid/*.html)
talus_embed(talus_engine ${page_parts})

# The library that others link. It is shared, so that they need none of our dependencies' headers.
# The objects are listed because the linker would drop a public function that nothing here calls.
add_library(talus SHARED $<TARGET_OBJECTS:talus_engine> $<TARGET_OBJECTS:talus_kernels>)
add_library(talus::talus ALIAS talus)
target_sources(talus PUBLIC FILE_SET HEADERS BASE_DIRS include FILES
  include/talus/export.h include/talus/finding.h include/talus/kernels.h
  include/talus/options.h include/talus/samples.h include/talus/talus.h)
target_compile_features(talus PUBLIC cxx_std_20)
target_link_libraries(talus PRIVATE talus_engine)
target_link_options(talus PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(talus PROPERTIES
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(TALUS_BUILD_COMMAND)
  file(GLOB command_sources CONFIGURE_DEPENDS cli/*.cpp)
  add_executable(talus-command ${command_sources})
  target_link_libraries(talus-command PRIVATE talus_engine)
  set_target_properties(talus-command PROPERTIES OUTPUT_NAME talus)
  add_dependencies(talus-command talus)  # so that whoever has built the command can install
  target_compile_options(talus-command PRIVATE -O1)  # parsing arguments takes no time
endif()
