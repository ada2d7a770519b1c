// Conversion between the eight types.
//
// Every pair goes through the narrowest floating-point lanes that hold both of its types exactly:
// float up to 16 bits, double for 32-bit integers. So a value is rounded at most once.

#include <algorithm>

#include "talus/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/convert.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

template <class T>
inline constexpr bool kFitsFloat = sizeof(T) <= 2 || std::is_same_v<T, float>;

template <class From, class To, class D>
HWY_INLINE auto to_integer(D d, hn::Vec<D> values, std::uint64_t& misfits) {
  using Float = hn::TFromD<D>;
  constexpr Float kBias = kRoundingBias<Float>;
  const auto rounded = hn::Add(values, hn::Set(d, kBias));
  if constexpr (contains(kLimits<To>, kLimits<From>.min) &&
                contains(kLimits<To>, kLimits<From>.max)) {
    return unbias<To>(rounded);
  } else {
    auto number = rounded;
    if constexpr (std::is_floating_point_v<From>) {
      number = hn::IfThenElse(hn::Eq(rounded, rounded), rounded, hn::Set(d, kBias));
    }
    const auto clamped = hn::Clamp(number, hn::Set(d, static_cast<Float>(kBias + kLimits<To>.min)),
                                   hn::Set(d, static_cast<Float>(kBias + kLimits<To>.max)));
    misfits += hn::Lanes(d) - hn::CountTrue(d, hn::Eq(clamped, rounded));
    return unbias<To>(clamped);
  }
}

template <class D>
HWY_INLINE auto to_float32(D d, hn::Vec<D> values, std::uint64_t& misfits) {
  const auto largest = hn::Set(d, kLimits<float>.max);
  const auto beyond = hn::Gt(hn::Abs(values), largest);
  if (HWY_UNLIKELY(!hn::AllFalse(d, beyond))) {
    const auto overflow = hn::And(beyond, hn::IsFinite(values));
    misfits += hn::CountTrue(d, overflow);
    values = hn::IfThenElse(overflow, hn::CopySign(largest, values), values);
  }
  return to_float_lanes(values);
}

template <class From, class To>
std::uint64_t convert_pair(const std::byte* in, std::byte* out, std::size_t count) {
  if constexpr (std::is_same_v<From, To>) {
    std::memcpy(out, in, count * sizeof(To));
    return 0;
  } else {
    using Float = std::conditional_t<kFitsFloat<From> && kFitsFloat<To>, float, double>;
    const Tag<Float> d;
    std::uint64_t misfits = 0;
    map_samples<From, To>(d, in, out, count, 0, [&](auto samples) HWY_ATTR {
      if constexpr (std::is_integral_v<To>) {
        return to_integer<From, To>(d, widen(d, samples), misfits);
      } else if constexpr (std::is_same_v<To, Float>) {
        return widen(d, samples);
      } else {
        return to_float32(d, widen(d, samples), misfits);
      }
    });
    return misfits;
  }
}

std::uint64_t convert_samples(DType from, const std::byte* in, DType to, std::byte* out,
                              std::size_t count) {
  const auto convert_run = visit_dtype(from, [&]<class From>(From) {
    return visit_dtype(to, [&]<class To>(To) { return &convert_pair<From, To>; });
  });
  const std::size_t width = size_of(from);
  std::uint64_t misfits = 0;
  fill_output(out, count, size_of(to), [&](std::size_t first, std::size_t length, std::byte* run) {
    misfits += convert_run(in + first * width, run, length);
  });
  return misfits;
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(convert_samples);

std::uint64_t convert(DType from, std::span<const std::byte> in, DType to,
                      std::span<std::byte> out) {
  const std::size_t count = std::min(in.size() / size_of(from), out.size() / size_of(to));
  if (count == 0) return 0;
  return HWY_DYNAMIC_DISPATCH(convert_samples)(from, in.data(), to, out.data(), count);
}

}  // namespace talus::kernels
#endif
