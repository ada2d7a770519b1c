// Scale and offset, in both directions.
//
// A stored sample is turned into the real value that it means, with NaN for nodata, and that is
// stored again. The common pairs of types do both in one loop. The others meet in a strip of
// doubles that stays in the first-level cache, so sixteen loops serve them all. Where nothing is
// scaled and both types fit a float, floats give the same bits at twice the lanes. Nothing is fused
// into a multiply-add, which some targets lack: all must round alike.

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

/// Of samples that are not nodata.
template <class D, class V>
HWY_INLINE hn::Vec<D> value_of(D d, const DecodeConstants& constants, V samples) {
  if constexpr (std::is_same_v<hn::TFromD<D>, float>) {
    return widen(d, samples);
  } else {
    return hn::Add(hn::Mul(widen(d, samples), hn::Set(d, constants.scale)),
                   hn::Set(d, constants.offset));
  }
}

template <class D, class V>
HWY_INLINE hn::Vec<D> real_of(D d, const DecodeConstants& constants, V samples) {
  const auto nodata = hn::Set(d, static_cast<hn::TFromD<D>>(constants.nodata));
  return hn::IfThenElse(hn::Eq(widen(d, samples), nodata), hn::NaN(d),
                        value_of(d, constants, samples));
}

template <class From>
void decode(const DecodeConstants& shared, const std::byte* in, std::byte* reals,
            std::size_t count) {
  const Tag<double> d;
  const DecodeConstants constants = shared;
  map_samples<From, double>(d, in, reals, count, 0,
                            [&](auto samples) HWY_ATTR { return real_of(d, constants, samples); });
}

/// Doubles are taken for the real values of a strip. `seen` is the min_max of the stored samples.
template <class From, class To, class Real>
void recode(const DecodeConstants& shared_decoding, const EncodeConstants& shared,
            const Statistics& seen, const std::byte* in, std::byte* out, std::size_t count,
            RescaleCounts& total) {
  const Tag<Real> d;
  // Copies cannot alias `out`, so they stay in registers.
  const DecodeConstants decoding = shared_decoding;
  const EncodeConstants constants = shared;
  constexpr double kBias = std::is_integral_v<To> ? kRoundingBias<Real> : 0;
  const auto lanes = [&](double value) HWY_ATTR { return hn::Set(d, static_cast<Real>(value)); };
  const auto lowest = lanes(constants.limits.min + kBias);
  const auto highest = lanes(constants.limits.max + kBias);
  const auto nodata = lanes(constants.nodata + kBias);
  const auto inverse = lanes(1 / constants.scale);
  RescaleCounts counts;

  const auto meaning = [&](auto samples) HWY_ATTR {
    if constexpr (std::is_same_v<From, double>) {
      return samples;
    } else {
      return real_of(d, decoding, samples);
    }
  };
  const auto quantize = [&](auto real) HWY_ATTR {
    if constexpr (std::is_same_v<Real, float>) {
      return std::is_integral_v<To> ? hn::Add(real, lanes(kBias)) : real;
    } else if constexpr (std::is_integral_v<To>) {
      return hn::Add(hn::Mul(hn::Sub(real, lanes(constants.offset)), inverse), lanes(kBias));
    } else {
      // Only a true division takes the top of a range to exactly 1.
      const auto shifted = hn::Sub(real, lanes(constants.offset));
      return constants.scale == 1 ? shifted : hn::Div(shifted, lanes(constants.scale));
    }
  };
  const auto narrow = [](auto values) HWY_ATTR {
    if constexpr (std::is_integral_v<To>) {
      return unbias<To>(values);
    } else if constexpr (!std::is_same_v<To, Real>) {
      return to_float_lanes(values);
    } else {
      return values;
    }
  };
  const auto as_stored = [&](auto values) HWY_ATTR {
    if constexpr (std::is_same_v<To, float>) values = widen(d, narrow(values));
    return values;
  };
  From first = 0;
  std::memcpy(&first, in, sizeof(first));

  // Every step keeps the order of values, so the two extremes tell whether any needs care.
  if (seen.count == count) {
    const auto image_of = [&](double sample) HWY_ATTR {
      return quantize(meaning(hn::Set(hn::Rebind<From, Tag<Real>>(), static_cast<From>(sample))));
    };
    const auto fits = [&](auto stored) HWY_ATTR {
      return hn::AllTrue(d, hn::And(hn::Ge(stored, lowest), hn::Le(stored, highest)));
    };
    const auto one = image_of(seen.min);
    const auto other = image_of(seen.max);
    if (fits(one) && fits(other) &&
        hn::AllFalse(d, hn::And(hn::Le(as_stored(hn::Min(one, other)), nodata),
                                hn::Ge(as_stored(hn::Max(one, other)), nodata)))) {
      return map_samples<From, To>(d, in, out, count, first, [&](auto samples) HWY_ATTR {
        if constexpr (std::is_same_v<From, double>) {
          return narrow(quantize(samples));
        } else {
          return narrow(quantize(value_of(d, decoding, samples)));
        }
      });
    }
  }

  std::size_t left = count;
  map_samples<From, To>(d, in, out, count, first, [&](auto samples) HWY_ATTR {
    // The lanes beyond the end count as nodata, and are taken off the count below.
    const auto real =
        hn::IfThenElse(hn::FirstN(d, std::min(left, hn::Lanes(d))), meaning(samples), hn::NaN(d));
    left -= hn::Lanes(d);
    auto stored = quantize(real);
    const auto present = hn::Eq(real, real);
    counts.nodata += hn::Lanes(d) - hn::CountTrue(d, present);
    // Infinity under a scale of 0 gives NaN; it is out of range like any other infinity.
    stored = hn::IfThenElse(hn::Eq(stored, stored), stored, real);
    auto outside = hn::Or(hn::Lt(stored, lowest), hn::Gt(stored, highest));
    if (constants.keeps_infinity) outside = hn::And(outside, hn::IsFinite(real));
    counts.out_of_range += hn::CountTrue(d, outside);
    stored = hn::IfThenElse(outside, hn::Clamp(stored, lowest, highest), stored);

    const auto collides = hn::Eq(as_stored(stored), nodata);
    counts.moved_off_marker += hn::CountTrue(d, hn::AndNot(outside, collides));
    stored = hn::IfThenElse(collides, lanes(constants.beside_nodata + kBias), stored);
    return narrow(hn::IfThenElse(present, stored, lanes(constants.fill + kBias)));
  });

  const std::size_t padding = (0 - count) % hn::Lanes(d);
  total.nodata += counts.nodata - padding;
  total.out_of_range += counts.out_of_range;
  total.moved_off_marker += counts.moved_off_marker;
}

using Recode = decltype(&recode<double, double, double>);

/// Null for a pair that goes through a strip.
template <class Real>
Recode fused_loop(DType from, DType to) {
  const auto from_type = [&]<class From>(From) -> Recode {
    if (to == DType::float32) return &recode<From, float, Real>;
    if constexpr (std::is_same_v<Real, float>) {
      return to == DType::int16 ? &recode<From, std::int16_t, Real> : nullptr;
    } else {
      return to == DType::uint16   ? &recode<From, std::uint16_t, Real>
             : to == DType::uint32 ? &recode<From, std::uint32_t, Real>
                                   : nullptr;
    }
  };
  return from == DType::int16     ? from_type(std::int16_t{})
         : from == DType::float32 ? from_type(float{})
                                  : nullptr;
}

RescaleCounts rescale_samples(const Coding& from, const std::byte* in, const Coding& to,
                              std::byte* out, std::size_t count, const RescaleOptions& options) {
  constexpr std::size_t kStrip = 2048;
  const DecodeConstants decoding = decode_constants(from);
  const EncodeConstants encoding = encode_constants(to, options);
  const bool floats_are_exact = !from.is_scaled() && !to.is_scaled() && !options.limits &&
                                (!options.fill || holds(DType::int16, *options.fill));
  Recode fused = floats_are_exact ? fused_loop<float>(from.dtype, to.dtype) : nullptr;
  if (fused == nullptr) fused = fused_loop<double>(from.dtype, to.dtype);
  alignas(64) std::array<std::byte, kStrip * sizeof(double)> reals;
  const auto decode_strip = visit_dtype(from.dtype, []<class T>(T) { return &decode<T>; });
  const Recode encode_strip =
      visit_dtype(to.dtype, []<class T>(T) { return &recode<double, T, double>; });
  const std::size_t in_width = size_of(from.dtype);
  const std::size_t out_width = size_of(to.dtype);
  RescaleCounts counts;
  for (std::size_t i = 0; i < count; i += kStrip) {
    const std::size_t length = std::min(kStrip, count - i);
    const std::span strip(in + i * in_width, length * in_width);
    if (fused != nullptr) {
      const Statistics seen = min_max({.dtype = from.dtype, .nodata = from.nodata}, strip);
      fused(decoding, encoding, seen, strip.data(), out + i * out_width, length, counts);
    } else {
      decode_strip(decoding, strip.data(), reals.data(), length);
      const Statistics seen =
          min_max({DType::float64}, std::span(reals).first(length * sizeof(double)));
      encode_strip(decoding, encoding, seen, reals.data(), out + i * out_width, length, counts);
    }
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
