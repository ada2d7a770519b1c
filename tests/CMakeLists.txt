find_package(doctest REQUIRED)
find_package(ZLIB REQUIRED)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS *_test.cpp)
add_executable(talus-tests support/main.cpp ${unit_tests})
set_source_files_properties(support/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(talus-tests PRIVATE talus_kernels doctest::doctest ZLIB::ZLIB)
# Optimizing the assertions would take longer than running them.
target_compile_options(talus-tests PRIVATE -O1)
add_test(NAME unit COMMAND talus-tests)
