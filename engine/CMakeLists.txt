find_package(fmt 9 REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(TBB REQUIRED)
find_package(tl-expected REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(talus_codecs REQUIRED IMPORTED_TARGET libarchive libdeflate libtiff-4>=4.5 libxxhash spng)

# A new source file, and so a new format, needs no line here.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS
  baseline/*.cpp core/*.cpp formats/*.cpp io/*.cpp jobs/*.cpp report/*.cpp transform/*.cpp)
add_library(talus_engine STATIC ${sources})
target_include_directories(talus_engine PUBLIC .)
target_link_libraries(talus_engine
  PUBLIC talus_kernels fmt::fmt tl::expected
  PRIVATE nlohmann_json::nlohmann_json PkgConfig::talus_codecs SQLite::SQLite3 TBB::tbb ZLIB::ZLIB)
