add_library(talus_corpus STATIC assets.cpp fractal.cpp libtiff_strip.cpp)
target_link_libraries(talus_corpus PUBLIC talus_engine PkgConfig::talus_codecs)

add_executable(talus-corpus main.cpp)
target_link_libraries(talus-corpus PRIVATE talus_corpus)
