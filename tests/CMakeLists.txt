find_package(doctest REQUIRED)
find_package(ZLIB REQUIRED)
# Debian's own Python is the one that has GDAL, unless a conda environment is on CMAKE_PREFIX_PATH.
find_program(TALUS_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cpp)
add_executable(talus-tests support/main.cpp ${unit_tests})
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(talus-tests PRIVATE talus talus_corpus doctest::doctest ZLIB::ZLIB)
# Optimizing the assertions would take longer than running them.
target_compile_options(talus-tests PRIVATE -O1)
add_test(NAME unit COMMAND talus-tests)

add_executable(talus-probe api/probe.cpp)
target_link_libraries(talus-probe PRIVATE talus)

# The programs in the manual are built from the page itself, so that they cannot go stale.
set(page ${PROJECT_SOURCE_DIR}/docs/library.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page})
file(READ ${page} manual)
foreach(program read_window sweep)
  string(REGEX MATCH "// ${program}\\.cpp[^`]*" source "${manual}")
  file(CONFIGURE OUTPUT ${program}.cpp CONTENT "${source}" @ONLY)
  add_executable(talus-${program} ${CMAKE_CURRENT_BINARY_DIR}/${program}.cpp)
  target_link_libraries(talus-${program} PRIVATE talus)
endforeach()

file(GLOB command_tests CONFIGURE_DEPENDS e2e/test_*.py)
foreach(file IN LISTS command_tests)
  cmake_path(GET file STEM name)
  string(REPLACE test_ "" name ${name})
  add_test(NAME ${name} COMMAND ${TALUS_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT TALUS_BUILD=${PROJECT_BINARY_DIR} TIMEOUT 900
                                          SKIP_RETURN_CODE 77)
endforeach()

if(TALUS_BUILD_FUZZER)
  add_executable(talus-fuzz fuzz/blocks.cpp fuzz/fuzzer.cpp fuzz/repair.cpp)
  target_link_libraries(talus-fuzz PRIVATE talus_corpus ZLIB::ZLIB)
  target_link_options(talus-fuzz PRIVATE -fsanitize=fuzzer)
endif()
