find_package(doctest REQUIRED)
find_package(ZLIB REQUIRED)
# Debian's own Python is the one that has GDAL.
find_program(TALUS_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cpp)
add_executable(talus-tests support/main.cpp ${unit_tests})
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(talus-tests PRIVATE talus talus_corpus doctest::doctest ZLIB::ZLIB)
# Optimizing the assertions would take longer than running them.
target_compile_options(talus-tests PRIVATE -O1)
add_test(NAME unit COMMAND talus-tests)

file(GLOB command_tests CONFIGURE_DEPENDS e2e/test_*.py)
foreach(file IN LISTS command_tests)
  cmake_path(GET file STEM name)
  string(REPLACE test_ "" name ${name})
  add_test(NAME ${name} COMMAND ${TALUS_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT TALUS_BUILD=${PROJECT_BINARY_DIR} TIMEOUT 900)
endforeach()

if(TALUS_BUILD_FUZZER)
  add_executable(talus-fuzz fuzz/blocks.cpp fuzz/fuzzer.cpp fuzz/repair.cpp)
  target_link_libraries(talus-fuzz PRIVATE talus_corpus ZLIB::ZLIB)
  target_link_options(talus-fuzz PRIVATE -fsanitize=fuzzer)
endif()
