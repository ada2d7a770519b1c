find_package(benchmark REQUIRED)
find_package(ZLIB REQUIRED)
pkg_check_modules(talus_peers REQUIRED IMPORTED_TARGET gdal libdeflate libisal)

add_executable(talus-bench codecs.cpp crc32.cpp resample.cpp samples.cpp tiff_blocks.cpp)
target_link_libraries(talus-bench PRIVATE
  talus_corpus benchmark::benchmark_main PkgConfig::talus_peers ZLIB::ZLIB)

add_executable(talus-mesh-timer mesh.cpp)
target_link_libraries(talus-mesh-timer PRIVATE talus_engine)

add_library(talus-slow-threads MODULE slow_threads.cpp)
target_link_libraries(talus-slow-threads PRIVATE ${CMAKE_DL_LIBS})

add_executable(talus-floor floor.cpp)
target_link_libraries(talus-floor PRIVATE PkgConfig::talus_codecs)
target_link_options(talus-floor PRIVATE -Wl,--as-needed)
