// Scale and offset, in both directions.
//
// `decode` turns stored samples into the real values that they mean, with NaN for no-data, and
// `encode` stores real values. They meet in a strip of doubles that stays in the first-level
// cache, so sixteen loops serve all sixty-four pairs of types. Nothing is fused into a
// multiply-add, which some targets lack: all must round alike.

#include <algorithm>
#include <cmath>

#include "talus/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/rescale.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"
#include "kernels/rescale_constants.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

template <class From>
void decode(const DecodeConstants& constants, const std::byte* in, std::byte* reals,
            std::size_t count) {
  const Tag<double> d;
  const auto scale = hn::Set(d, constants.scale);
  const auto offset = hn::Set(d, constants.offset);
  const auto marker = hn::Set(d, constants.marker);
  const auto real_of = [&](auto samples)
                           HWY_ATTR { return hn::Add(hn::Mul(widen(d, samples), scale), offset); };
  if (std::isnan(constants.marker)) {
    return map_samples<From, double>(d, in, reals, count, 0, real_of);
  }
  map_samples<From, double>(d, in, reals, count, 0, [&](auto samples) HWY_ATTR {
    return hn::IfThenElse(hn::Eq(widen(d, samples), marker), hn::NaN(d), real_of(samples));
  });
}

template <class To>
void encode(const EncodeConstants& shared, const std::byte* reals, std::byte* out,
            std::size_t count, RescaleCounts& total) {
  const Tag<double> d;
  const EncodeConstants constants = shared;  // a copy cannot alias `out`, so it stays in registers
  constexpr double kBias = std::is_integral_v<To> ? kRoundingBias<double> : 0;
  const auto lowest = hn::Set(d, constants.limits.min + kBias);
  const auto highest = hn::Set(d, constants.limits.max + kBias);
  RescaleCounts counts;

  const auto quantize = [&](auto real) HWY_ATTR {
    const auto shifted = hn::Sub(real, hn::Set(d, constants.offset));
    if constexpr (std::is_integral_v<To>) {
      return hn::Add(hn::Mul(shifted, hn::Set(d, 1 / constants.scale)), hn::Set(d, kBias));
    } else {
      // Only a true division takes the top of a range to exactly 1.
      return constants.scale == 1 ? shifted : hn::Div(shifted, hn::Set(d, constants.scale));
    }
  };
  const auto narrow = [](auto values) HWY_ATTR {
    if constexpr (std::is_integral_v<To>) {
      return unbias<To>(values);
    } else if constexpr (std::is_same_v<To, float>) {
      return to_float_lanes(values);
    } else {
      return values;
    }
  };
  const auto is_marker = [&](auto values) HWY_ATTR {
    if constexpr (std::is_same_v<To, float>) values = widen(d, narrow(values));
    return hn::Eq(values, hn::Set(d, constants.marker + kBias));
  };

  // Most strips hold nothing but ordinary values, so each is first stored as if it did.
  auto ordinary = hn::Eq(lowest, lowest);
  double first = 0;
  std::memcpy(&first, reals, sizeof(first));
  map_samples<double, To>(d, reals, out, count, first, [&](auto real) HWY_ATTR {
    const auto stored = quantize(real);
    auto fits = hn::And(hn::Ge(stored, lowest), hn::Le(stored, highest));
    if (constants.has_marker) fits = hn::AndNot(is_marker(stored), fits);
    ordinary = hn::And(ordinary, fits);
    return narrow(stored);
  });
  if (HWY_LIKELY(hn::AllTrue(d, ordinary))) return;

  map_samples<double, To>(d, reals, out, count, std::nan(""), [&](auto real) HWY_ATTR {
    auto stored = quantize(real);
    const auto present = hn::Eq(real, real);
    counts.nodata += hn::Lanes(d) - hn::CountTrue(d, present);
    // Infinity under a scale of 0 gives NaN; it is out of range like any other infinity.
    stored = hn::IfThenElse(hn::Eq(stored, stored), stored, real);
    auto outside = hn::Or(hn::Lt(stored, lowest), hn::Gt(stored, highest));
    if (constants.keeps_infinity) outside = hn::And(outside, hn::IsFinite(real));
    counts.out_of_range += hn::CountTrue(d, outside);
    stored = hn::IfThenElse(outside, hn::Clamp(stored, lowest, highest), stored);

    const auto collides = is_marker(stored);
    counts.moved_off_marker += hn::CountTrue(d, hn::AndNot(outside, collides));
    stored = hn::IfThenElse(collides, hn::Set(d, constants.beside_marker + kBias), stored);
    return narrow(hn::IfThenElse(present, stored, hn::Set(d, constants.fill + kBias)));
  });

  const std::size_t padding = (0 - count) % hn::Lanes(d);
  total.nodata += counts.nodata - padding;
  total.out_of_range += counts.out_of_range;
  total.moved_off_marker += counts.moved_off_marker;
}

RescaleCounts rescale_samples(const Coding& from, const std::byte* in, const Coding& to,
                              std::byte* out, std::size_t count, const RescaleOptions& options) {
  constexpr std::size_t kStrip = 512;
  alignas(64) std::array<std::byte, kStrip * sizeof(double)> reals;
  const auto decode_strip = visit_dtype(from.dtype, []<class T>(T) { return &decode<T>; });
  const auto encode_strip = visit_dtype(to.dtype, []<class T>(T) { return &encode<T>; });
  const DecodeConstants decoding = decode_constants(from);
  const EncodeConstants encoding = encode_constants(to, options);
  const std::size_t in_width = size_of(from.dtype);
  const std::size_t out_width = size_of(to.dtype);
  RescaleCounts counts;
  for (std::size_t i = 0; i < count; i += kStrip) {
    const std::size_t length = std::min(kStrip, count - i);
    decode_strip(decoding, in + i * in_width, reals.data(), length);
    encode_strip(encoding, reals.data(), out + i * out_width, length, counts);
  }
  return counts;
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(rescale_samples);

RescaleCounts rescale(const Coding& from, std::span<const std::byte> in, const Coding& to,
                      std::span<std::byte> out, const RescaleOptions& options) {
  const std::size_t count =
      std::min(in.size() / size_of(from.dtype), out.size() / size_of(to.dtype));
  return HWY_DYNAMIC_DISPATCH(rescale_samples)(from, in.data(), to, out.data(), count, options);
}

}  // namespace talus::kernels
#endif
