// Minimum, maximum and sum of the samples that are finite and not nodata.
//
// The extremes are found in the samples' own type and only then scaled. Floating-point addition
// depends on its order, so sample i always goes to partial sum i % 32, whatever the vector width.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "talus/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/statistics.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

template <class T>
HWY_INLINE double sample_at(const std::byte* in, std::size_t index) {
  T sample{};
  std::memcpy(&sample, in + index * sizeof(T), sizeof(T));
  return sample;
}

template <class V>
HWY_INLINE auto lanes_of(V vector) {
  const hn::DFromV<V> d;
  std::array<hn::TFromV<V>, hn::MaxLanes(hn::DFromV<V>())> lanes{};
  hn::StoreU(vector, d, lanes.data());
  return lanes;
}

/// Counts and extremes of stored values.
template <class T>
Statistics extremes(const std::byte* in, std::size_t count, double nodata) {
  const Tag<T> d;
  const bool has_nodata = !std::isnan(nodata);
  const auto nodata_lanes = hn::Set(d, has_nodata ? static_cast<T>(nodata) : T{});
  const auto top = hn::Set(d, std::numeric_limits<T>::max());
  const auto bottom = hn::Set(d, std::numeric_limits<T>::lowest());
  auto least = top;
  auto greatest = bottom;
  Statistics found;

  // Most strips hold nothing but ordinary values, so each is first measured as if it did.
  constexpr std::size_t kStrip = 2048 / sizeof(T);
  const auto take_if_ordinary = [&](const std::byte* strip) HWY_ATTR {
    auto low = top;
    auto high = bottom;
    auto is_ordinary = hn::Eq(top, top);
    for (std::size_t at = 0; at < kStrip; at += 2 * hn::Lanes(d)) {
      const auto one = load(d, strip + at * sizeof(T));
      const auto other = load(d, strip + (at + hn::Lanes(d)) * sizeof(T));
      low = hn::Min(low, hn::Min(one, other));
      high = hn::Max(high, hn::Max(one, other));
      if constexpr (std::is_floating_point_v<T>)
        is_ordinary = hn::And(is_ordinary, hn::Le(hn::Abs(hn::Add(one, other)), top));
    }
    if (has_nodata)
      is_ordinary =
          hn::And(is_ordinary, hn::Or(hn::Lt(nodata_lanes, low), hn::Gt(nodata_lanes, high)));
    if (!hn::AllTrue(d, is_ordinary)) return false;
    least = hn::Min(least, low);
    greatest = hn::Max(greatest, high);
    found.count += kStrip;
    return true;
  };
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    if (i % kStrip == 0 && i + kStrip <= count && take_if_ordinary(in + i * sizeof(T))) {
      i += kStrip - hn::Lanes(d);
      continue;
    }
    const auto samples = load(d, in + i * sizeof(T));
    auto valid = hn::Not(has_nodata ? hn::Eq(samples, nodata_lanes) : hn::FirstN(d, 0));
    if constexpr (std::is_floating_point_v<T>) {
      const auto finite = hn::Le(hn::Abs(samples), top);
      if (HWY_UNLIKELY(!hn::AllTrue(d, finite))) {
        found.infinite += hn::CountTrue(d, hn::And(valid, hn::IsInf(samples)));
      }
      valid = hn::And(valid, finite);
    }
    found.count += hn::CountTrue(d, valid);
    least = hn::Min(least, hn::IfThenElse(valid, samples, top));
    greatest = hn::Max(greatest, hn::IfThenElse(valid, samples, bottom));
  }
  if (found.count > 0) {
    const auto lows = lanes_of(least);
    const auto highs = lanes_of(greatest);
    found.min = *std::min_element(lows.begin(), lows.begin() + hn::Lanes(d));
    found.max = *std::max_element(highs.begin(), highs.begin() + hn::Lanes(d));
  }
  for (; i < count; ++i) {
    const double sample = sample_at<T>(in, i);
    if (sample == nodata) continue;
    if (std::isinf(sample)) ++found.infinite;
    if (!std::isfinite(sample)) continue;
    ++found.count;
    found.min = std::min(found.min, sample);
    found.max = std::max(found.max, sample);
  }
  found.nodata = count - found.count - found.infinite;
  return found;
}

template <class T>
double stored_sum(const std::byte* in, std::size_t count, double nodata) {
  const Tag<double> d;
  constexpr std::size_t kPartials = 32;
  alignas(64) std::array<double, kPartials> partials{};
  std::size_t i = 0;
  for (; i + kPartials <= count; i += kPartials) {
#pragma GCC unroll 4
    for (std::size_t p = 0; p < kPartials; p += hn::Lanes(d)) {
      const auto values = widen(d, load(hn::Rebind<T, Tag<double>>(), in + (i + p) * sizeof(T)));
      const auto valid = hn::AndNot(hn::Eq(values, hn::Set(d, nodata)), hn::IsFinite(values));
      hn::Store(hn::Add(hn::Load(d, &partials[p]), hn::IfThenElseZero(valid, values)), d,
                &partials[p]);
    }
  }
  for (; i < count; ++i) {
    const double sample = sample_at<T>(in, i);
    if (sample != nodata && std::isfinite(sample)) partials[i % kPartials] += sample;
  }
  return std::accumulate(partials.begin(), partials.end(), 0.0);
}

Statistics measure(const Coding& coding, std::span<const std::byte> in, bool with_sum) {
  const std::size_t count = in.size() / size_of(coding.dtype);
  const double nodata = stored_nodata(coding);
  Statistics found =
      visit_dtype(coding.dtype, [&]<class T>(T) { return extremes<T>(in.data(), count, nodata); });
  if (found.count == 0) return found;

  // Targets disagree on the minimum of 0.0 and -0.0; adding 0.0 makes both the same.
  const double first = found.min * coding.scale + coding.offset + 0.0;
  const double last = found.max * coding.scale + coding.offset + 0.0;
  found.min = std::min(first, last);
  found.max = std::max(first, last);
  if (with_sum) {
    const double sum = visit_dtype(
        coding.dtype, [&]<class T>(T) { return stored_sum<T>(in.data(), count, nodata); });
    found.sum = sum * coding.scale + static_cast<double>(found.count) * coding.offset;
  }
  return found;
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(measure);

Statistics statistics(const Coding& coding, std::span<const std::byte> in) {
  return HWY_DYNAMIC_DISPATCH(measure)(coding, in, true);
}

Statistics min_max(const Coding& coding, std::span<const std::byte> in) {
  return HWY_DYNAMIC_DISPATCH(measure)(coding, in, false);
}

}  // namespace talus::kernels
#endif
