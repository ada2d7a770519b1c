cmake_minimum_required(VERSION 3.25)
project(talus VERSION 1.2.0 LANGUAGES CXX
        DESCRIPTION "Verify and convert whole archives of terrain and game-asset files")

option(TALUS_BUILD_COMMAND "Build the talus command, besides the library" ${PROJECT_IS_TOP_LEVEL})
option(TALUS_BUILD_TESTS "Build the tests and the corpus generator" OFF)
option(TALUS_BUILD_BENCHMARKS "Build the benchmarks and the corpus generator" OFF)
option(TALUS_BUILD_FUZZER "Build the fuzzer with the tests; needs Clang" OFF)
option(TALUS_WARNINGS_AS_ERRORS "Stop at a compiler warning" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Output bytes must not depend on whether the processor fuses multiply and add.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers $<$<BOOL:${TALUS_WARNINGS_AS_ERRORS}>:-Werror>)
# GCC would spend up to a fifth of its time on collecting garbage.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=600000>)

include(GNUInstallDirs)
include(cmake/Embed.cmake)
include(cmake/LoadLate.cmake)
find_package(PkgConfig REQUIRED)

add_subdirectory(kernels)
add_subdirectory(engine)
if(TALUS_BUILD_TESTS OR TALUS_BUILD_BENCHMARKS)
  add_subdirectory(corpus)
  add_library(talus-faults MODULE tests/e2e/faults.cpp)
  target_compile_options(talus-faults PRIVATE -fno-sanitize=all)
  target_link_options(talus-faults PRIVATE -fno-sanitize=all)
  target_link_libraries(talus-faults PRIVATE ${CMAKE_DL_LIBS})
endif()
if(TALUS_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(TALUS_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
if(PROJECT_IS_TOP_LEVEL)
  add_subdirectory(packaging)
endif()
