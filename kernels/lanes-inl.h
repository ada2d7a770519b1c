// What the sample kernels share: the loop with its remainder, and moving any of the eight types
// into and out of floating-point lanes. Included once for each target.

#if defined(TALUS_KERNELS_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TALUS_KERNELS_LANES_INL_H
#undef TALUS_KERNELS_LANES_INL_H
#else
#define TALUS_KERNELS_LANES_INL_H
#endif

#include <hwy/cache_control.h>
#include <hwy/highway.h>

#include <array>
#include <cstring>
#include <type_traits>

#include "kernels/dtype.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

/// Vectors of T, no longer than a cache line, so that a remainder fits on the stack.
template <class T>
using Tag = hn::CappedTag<T, 64 / sizeof(T)>;

template <class D>
HWY_INLINE hn::Vec<D> load(D d, const std::byte* from) {
  return hn::LoadU(d, reinterpret_cast<const hn::TFromD<D>*>(from));
}

template <class D>
HWY_INLINE void store(hn::Vec<D> v, D d, std::byte* to) {
  hn::StoreU(v, d, reinterpret_cast<hn::TFromD<D>*>(to));
}

/// Maps `count` samples through `step`, which takes a vector of From and returns one of To, both
/// with the lanes of `d`. The last vector is filled up with `padding`.
template <class From, class To, class D, class Step>
HWY_INLINE void map_samples(D d, const std::byte* in, std::byte* out, std::size_t count,
                            From padding, const Step& step) {
  const hn::Rebind<From, D> from;
  const hn::Rebind<To, D> to;
  const std::size_t lanes = hn::Lanes(d);
  std::size_t i = 0;
#pragma GCC unroll 2
  for (; i + lanes <= count; i += lanes) {
    store(step(load(from, in + i * sizeof(From))), to, out + i * sizeof(To));
  }
  if (i == count) return;
  std::array<From, hn::MaxLanes(D())> last_in;
  std::array<To, hn::MaxLanes(D())> last_out;
  last_in.fill(padding);
  std::memcpy(last_in.data(), in + i * sizeof(From), (count - i) * sizeof(From));
  hn::StoreU(step(hn::LoadU(from, last_in.data())), to, last_out.data());
  std::memcpy(out + i * sizeof(To), last_out.data(), (count - i) * sizeof(To));
}

/// Calls `fill(first, count, to)` for all of `count` samples of `width` bytes. An output that no
/// cache would hold is made in strips and streamed out, which spares reading it before writing it.
template <class Fill>
HWY_INLINE void fill_output(std::byte* out, std::size_t count, std::size_t width,
                            const Fill& fill) {
  constexpr std::size_t kLargerThanCaches = std::size_t{32} << 20;
  constexpr std::size_t kLine = 64;
  const std::size_t to_next_line = (0 - reinterpret_cast<std::uintptr_t>(out)) % kLine;
  std::size_t done = 0;
  if (count * width >= kLargerThanCaches && to_next_line % width == 0) {
    const Tag<std::uint64_t> d;
    alignas(kLine) std::array<std::uint64_t, 64> strip;
    const std::size_t strip_samples = sizeof(strip) / width;
    done = to_next_line / width;
    fill(0, done, out);
    for (; done + strip_samples <= count; done += strip_samples) {
      fill(done, strip_samples, reinterpret_cast<std::byte*>(strip.data()));
      auto* words = reinterpret_cast<std::uint64_t*>(out + done * width);
      for (std::size_t i = 0; i < strip.size(); i += hn::Lanes(d)) {
        hn::Stream(hn::Load(d, &strip[i]), d, words + i);
      }
    }
    hwy::FlushStream();
  }
  fill(done, count - done, out + done * width);
}

/// Samples as float or double lanes. Exact, provided that 32-bit integers go to double.
template <class D, class V>
HWY_INLINE hn::Vec<D> widen(D d, V samples) {
  using T = hn::TFromV<V>;
  const hn::Rebind<std::int32_t, D> i32;
  if constexpr (std::is_same_v<T, hn::TFromD<D>>) {
    return samples;
  } else if constexpr (std::is_same_v<T, float> || std::is_same_v<T, std::int32_t>) {
    return hn::PromoteTo(d, samples);
  } else if constexpr (std::is_same_v<T, std::uint32_t>) {
    const auto less_2_31 = hn::Xor(hn::BitCast(i32, samples), hn::SignBit(i32));
    return hn::Add(hn::PromoteTo(d, less_2_31), hn::Set(d, 0x1p31));
  } else if constexpr (std::is_same_v<hn::TFromD<D>, float>) {
    return hn::ConvertTo(d, hn::PromoteTo(i32, samples));
  } else {
    return hn::PromoteTo(d, hn::PromoteTo(i32, samples));
  }
}

/// Double lanes as float. Finite values must be within its range.
template <class V>
HWY_INLINE auto to_float_lanes(V values) {
  const hn::Rebind<float, hn::DFromV<V>> f32;
#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128
  // On the portable targets, DemoteTo makes infinity finite.
  auto floats = hn::Zero(f32);
  for (std::size_t i = 0; i < hn::Lanes(f32); ++i) {
    floats = hn::InsertLane(floats, i, static_cast<float>(hn::ExtractLane(values, i)));
  }
  return floats;
#else
  return hn::DemoteTo(f32, values);
#endif
}

/// Near this number, floats are one apart. Adding it rounds half to even on every target, and
/// leaves the integer in the low bits, in two's complement.
template <class Float>
inline constexpr Float kRoundingBias = std::is_same_v<Float, float> ? 0x1.8p23 : 0x1.8p52;

/// The integers in lanes to which kRoundingBias was added.
template <class To, class V>
HWY_INLINE auto unbias(V biased) {
  using D = hn::DFromV<V>;
  const hn::Rebind<To, D> to;
  if constexpr (sizeof(To) == 1 && HWY_TARGET == HWY_AVX3_DL) {
    // Highway 1.0.3 picks the wrong lanes here when it truncates to 8 bits.
    const hn::Rebind<std::int32_t, D> i32;
    const auto integers = hn::Sub(biased, hn::Set(D(), kRoundingBias<hn::TFromD<D>>));
    if constexpr (sizeof(hn::TFromD<D>) == 4) {
      return hn::DemoteTo(to, hn::ConvertTo(i32, integers));
    } else {
      return hn::DemoteTo(to, hn::DemoteTo(i32, integers));
    }
  } else {
    const auto bits = hn::BitCast(hn::RebindToUnsigned<D>(), biased);
    return hn::BitCast(to, hn::TruncateTo(hn::RebindToUnsigned<decltype(to)>(), bits));
  }
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
