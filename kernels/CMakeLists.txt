pkg_check_modules(talus_hwy REQUIRED IMPORTED_TARGET libhwy>=1.0.3)

add_library(talus_kernels STATIC
  bit_packing.cpp byteswap.cpp convert.cpp crc32.cpp lz77.cpp lzw.cpp palette.cpp pixels.cpp
  predictor.cpp proof.cpp resample.cpp rescale.cpp seams.cpp statistics.cpp targets.cpp triangles.cpp xxh3.cpp)
target_include_directories(talus_kernels PUBLIC
  ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/engine/include)
target_link_libraries(talus_kernels PRIVATE PkgConfig::talus_hwy)
if(talus_hwy_VERSION VERSION_EQUAL 1.0.3 AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64
   AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  target_sources(talus_kernels PRIVATE early_highway.cpp)
  target_link_options(talus_kernels INTERFACE LINKER:--as-needed)
endif()
# Other targets would only add build time, or be slower: SSSE3 and SVE have no carry-less multiply.
# AVX3_DL, which has one of 512 bits, is opt-in.
set(targets HWY_AVX2|HWY_SSE4|HWY_NEON|HWY_EMU128|HWY_SCALAR)
# A sanitizer learns nothing from a target that this processor cannot run.
if(TALUS_ONLY_RUNNABLE_TARGETS)
  file(STRINGS /proc/cpuinfo has_avx512 REGEX avx512 LIMIT_COUNT 1)
endif()
if(has_avx512 OR NOT TALUS_ONLY_RUNNABLE_TARGETS)
  string(PREPEND targets HWY_AVX3_DL|HWY_AVX3|)
endif()
target_compile_definitions(talus_kernels PRIVATE HWY_WANT_AVX3_DL "HWY_DISABLED_TARGETS=~(${targets})")
# Each of these files includes itself once for every target.
set_target_properties(talus_kernels PROPERTIES UNITY_BUILD OFF)
