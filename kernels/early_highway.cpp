// Loading the library of Highway 1.0.3 calibrates a timer for its benchmarks, which takes longer
// than all the rest of starting Talus. The kernels need only these two functions of it, so with
// that one release they come from here and the linker drops the library. Each list of features is
// the one that its set_macros-inl.h compiles the target for.

#include <hwy/highway.h>

#ifdef __clang__
using _Bool = bool;  // NOLINT(bugprone-reserved-identifier): glibc's header is written for C
#endif
#include <sys/platform/x86.h>

namespace hwy {

std::int64_t SupportedTargets() {
  const bool sse4 = CPU_FEATURE_ACTIVE(SSSE3) && CPU_FEATURE_ACTIVE(SSE4_1) &&
                    CPU_FEATURE_ACTIVE(SSE4_2) && CPU_FEATURE_ACTIVE(PCLMULQDQ) &&
                    CPU_FEATURE_ACTIVE(AES);
  const bool avx2 = sse4 && CPU_FEATURE_ACTIVE(AVX) && CPU_FEATURE_ACTIVE(AVX2) &&
                    CPU_FEATURE_ACTIVE(BMI1) && CPU_FEATURE_ACTIVE(BMI2) &&
                    CPU_FEATURE_ACTIVE(FMA) && CPU_FEATURE_ACTIVE(F16C);
  const bool avx3 = avx2 && CPU_FEATURE_ACTIVE(AVX512F) && CPU_FEATURE_ACTIVE(AVX512VL) &&
                    CPU_FEATURE_ACTIVE(AVX512DQ) && CPU_FEATURE_ACTIVE(AVX512BW);
  // That list has AVX-VNNI where it means AVX-512's. No kernel uses either.
  const bool avx3_dl = avx3 && CPU_FEATURE_ACTIVE(VPCLMULQDQ) && CPU_FEATURE_ACTIVE(AVX512_VBMI) &&
                       CPU_FEATURE_ACTIVE(AVX512_VBMI2) && CPU_FEATURE_ACTIVE(VAES) &&
                       CPU_FEATURE_ACTIVE(AVX512_VNNI) && CPU_FEATURE_ACTIVE(AVX512_BITALG) &&
                       CPU_FEATURE_ACTIVE(AVX512_VPOPCNTDQ);
  return HWY_SCALAR | HWY_EMU128 | (sse4 ? HWY_SSE4 : 0) | (avx2 ? HWY_AVX2 : 0) |
         (avx3 ? HWY_AVX3 : 0) | (avx3_dl ? HWY_AVX3_DL : 0);
}

ChosenTarget& GetChosenTarget() {
  static ChosenTarget chosen;
  return chosen;
}

}  // namespace hwy
