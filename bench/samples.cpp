// The sample kernels beside memcpy, GDAL, and the plain loop as the compiler optimizes it.

#include <fmt/format.h>
#include <gdal.h>

#include <algorithm>
#include <cstring>

#include "bench/harness.h"
#include "core/text.h"
#include "kernels/dtype.h"

namespace talus::bench {
namespace {

constexpr std::array kGdalTypes{GDT_Byte,   GDT_Unknown, GDT_UInt16,  GDT_Int16,
                                GDT_UInt32, GDT_Int32,   GDT_Float32, GDT_Float64};

template <class T>
std::span<const T> values_in(Bytes bytes) {
  return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
}

template <class From, class To, class Step>
Kernel plain_loop(Step step) {
  return [=](Bytes in, MutableBytes out) {
    std::ranges::transform(values_in<From>(in), as_span_of<To>(out).begin(), step);
  };
}

template <class To, class Real>
To rounded(Real value) {
  if constexpr (std::is_integral_v<To> && std::is_floating_point_v<Real>) {
    return static_cast<To>(
        std::nearbyint(std::clamp<Real>(value, kLimits<To>.min, kLimits<To>.max)));
  } else {
    return static_cast<To>(value);
  }
}

Workload pair_of(std::string_view verb, DType from, DType to) {
  return {fmt::format("{}_{}_{}", verb, name_of(from), name_of(to)), from, to};
}

template <class Word>
void add_byteswap(DType dtype) {
  const Workload work{fmt::format("byteswap_{}", 8 * sizeof(Word)), dtype, dtype};
  add_on_every_target(work, [=](Bytes in, MutableBytes out) { kernels::byteswap(dtype, in, out); });
  add(work, "loop", plain_loop<Word, Word>([](Word word) {
        if constexpr (sizeof(Word) == 2) return __builtin_bswap16(word);
        if constexpr (sizeof(Word) == 4) return __builtin_bswap32(word);
        if constexpr (sizeof(Word) == 8) return __builtin_bswap64(word);
      }));
}

template <class From, class To>
void add_conversion(DType from, DType to) {
  const Workload work = pair_of("convert", from, to);
  add_on_every_target(work,
                      [=](Bytes in, MutableBytes out) { kernels::convert(from, in, to, out); });
  add(work, "loop", plain_loop<From, To>([](From value) { return rounded<To>(value); }));
  add(work, "gdal", [=](Bytes in, MutableBytes out) {
    GDALCopyWords64(in.data(), kGdalTypes[static_cast<int>(from)], sizeof(From), out.data(),
                    kGdalTypes[static_cast<int>(to)], sizeof(To), std::ssize(values_in<From>(in)));
  });
}

template <class From, class To>
void add_rescaling(const Coding& from, const Coding& to) {
  const Workload work = pair_of("rescale", from.dtype, to.dtype);
  add_on_every_target(work,
                      [=](Bytes in, MutableBytes out) { kernels::rescale(from, in, to, out); });
  add(work, "loop",
      plain_loop<From, To>(
          [from, to, nodata = stored_nodata(from), inverse = 1 / to.scale](From value) {
            return value == nodata
                       ? To{}
                       : rounded<To>((value * from.scale + from.offset - to.offset) * inverse);
          }));
}

template <class T>
void add_min_max(DType dtype) {
  const Workload work{fmt::format("min_max_{}", name_of(dtype)), dtype};
  add_on_every_target(work, [=](Bytes in, MutableBytes) {
    benchmark::DoNotOptimize(kernels::min_max({.dtype = dtype, .nodata = -9999}, in));
  });
  add(work, "loop", [](Bytes in, MutableBytes) {
    T low = std::numeric_limits<T>::max();
    T high = std::numeric_limits<T>::lowest();
    for (const T value : values_in<T>(in)) {
      low = value == -9999 ? low : std::min(low, value);
      high = value == -9999 ? high : std::max(high, value);
    }
    benchmark::DoNotOptimize(low + high);
  });
}

[[maybe_unused]] const bool kSamplesAdded = [] {
  using enum DType;
  add({"memcpy", uint8, uint8}, "libc",
      [](Bytes in, MutableBytes out) { std::memcpy(out.data(), in.data(), in.size()); });
  add_byteswap<std::uint16_t>(uint16);
  add_byteswap<std::uint32_t>(uint32);
  add_byteswap<std::uint64_t>(float64);
  add_conversion<std::int16_t, float>(int16, float32);
  add_conversion<float, std::int16_t>(float32, int16);
  add_conversion<float, double>(float32, float64);
  add_conversion<double, float>(float64, float32);
  add_rescaling<std::int16_t, float>({int16, 0.125, 40}, {float32});
  add_rescaling<std::int16_t, std::uint16_t>({.dtype = int16, .nodata = -32768}, {uint16, 0.05});
  add_rescaling<float, std::uint16_t>({float32}, {uint16, 0.05});
  add_min_max<std::int16_t>(int16);
  add_min_max<float>(float32);
  return true;
}();

}  // namespace
}  // namespace talus::bench
