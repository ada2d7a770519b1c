// One lane makes one result, and adds up its taps in the same order on every target, without
// multiply-add. So the width of the vectors cannot change a bit.

#include "kernels/resample.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/resample.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

using Floats = Tag<float>;
using Integers = hn::RebindToSigned<Floats>;

/// Beside a void, cubic's negative lobes may outweigh the rest. Then the sample itself is better.
template <class V>
HWY_INLINE V mean_or_own(V sum, V weight, V all_weight, V own) {
  const Floats d;
  const auto is_firm = hn::Gt(weight, hn::Mul(all_weight, hn::Set(d, 0x1p-12F)));
  const V mean = hn::Div(sum, hn::IfThenElse(is_firm, weight, hn::Set(d, 1)));
  return hn::IfThenElse(hn::And(is_firm, hn::Eq(own, own)), mean, own);
}

/// Stores no more than the `room` that is left.
template <class V>
HWY_INLINE void store_some(V values, float* out, std::size_t room) {
  const Floats d;
  if (HWY_LIKELY(room >= hn::Lanes(d))) return hn::StoreU(values, d, out);
  std::array<float, kSlack> last;
  hn::StoreU(values, d, last.data());
  std::copy_n(last.begin(), room, out);
}

/// Fetches the same samples from any number of places. Neighbouring results mostly lie within one
/// vector of the source, and then a load and a shuffle take a fifth of the time of a gather. Where
/// they shrink a little or cross into the next row, they lie within two.
template <class V, class Use>
HWY_INLINE void with_fetcher(V indices, const Use& use) {
  const Floats d;
  const Integers di;
  const hn::RebindToUnsigned<Integers> du;
  const auto lanes = static_cast<std::int32_t>(hn::Lanes(d));
  const auto is_in_vector = [&](V within) HWY_ATTR {
    return hn::RebindMask(di, hn::Lt(hn::BitCast(du, within), hn::Set(du, lanes)));
  };
  const std::int32_t first = hn::GetLane(indices);
  const V in_first = hn::Sub(indices, hn::Set(di, first));
  const auto is_in_first = is_in_vector(in_first);
  if (hn::AllTrue(di, is_in_first)) {
    const auto table = hn::IndicesFromVec(d, in_first);
    return use([&](const float* from)
                   HWY_ATTR { return hn::TableLookupLanes(hn::LoadU(d, from + first), table); });
  }
  const std::int32_t second = std::max(hn::GetLane(hn::Reverse(di, indices)) + 1 - lanes, 0);
  if (const V within = hn::IfThenElse(is_in_first, in_first, hn::Sub(indices, hn::Set(di, second)));
      hn::AllTrue(di, is_in_vector(within))) {
    const auto table = hn::IndicesFromVec(d, within);
    use([&](const float* from) HWY_ATTR {
      return hn::IfThenElse(hn::RebindMask(d, is_in_first),
                            hn::TableLookupLanes(hn::LoadU(d, from + first), table),
                            hn::TableLookupLanes(hn::LoadU(d, from + second), table));
    });
  } else {
    use([&](const float* from) HWY_ATTR { return hn::GatherIndex(d, from, indices); });
  }
}

template <bool kHasVoids>
void by_axes(const Plane& plane, const Taps& columns, const Taps& rows, float* out,
             std::size_t out_stride) {
  const Floats d;
  const Integers di;
  const std::size_t width = plane.width;
  std::vector<float> sums(width + kSlack);
  std::vector<float> weights(kHasVoids ? width + kSlack : 0);
  for (std::size_t row = 0; row < rows.results; ++row, out += out_stride) {
    for (std::size_t x = 0; x < width; x += hn::Lanes(d)) {
      auto sum = hn::Zero(d);
      auto weight = hn::Zero(d);
      for (std::int32_t tap = 0; tap < rows.count; ++tap) {
        const auto w = hn::Set(d, rows.weights[tap * rows.stride + row]);
        auto sample = hn::LoadU(d, plane.samples + (rows.first[row] + tap) * width + x);
        if constexpr (kHasVoids) {
          weight = hn::Add(weight, hn::IfThenElseZero(hn::Eq(sample, sample), w));
          sample = hn::IfThenElseZero(hn::Eq(sample, sample), sample);
        }
        sum = hn::Add(sum, hn::Mul(w, sample));
      }
      hn::StoreU(sum, d, &sums[x]);
      if constexpr (kHasVoids) hn::StoreU(weight, d, &weights[x]);
    }
    for (std::size_t x = 0; x < columns.results; x += hn::Lanes(d)) {
      const auto first = hn::LoadU(di, &columns.first[x]);
      auto sum = hn::Zero(d);
      auto weight = hn::Zero(d);
      with_fetcher(first, [&](const auto& fetch) HWY_ATTR {
        for (std::int32_t tap = 0; tap < columns.count; ++tap) {
          const auto w = hn::LoadU(d, &columns.weights[tap * columns.stride + x]);
          sum = hn::Add(sum, hn::Mul(w, fetch(&sums[tap])));
          if constexpr (kHasVoids) weight = hn::Add(weight, hn::Mul(w, fetch(&weights[tap])));
        }
      });
      if constexpr (kHasVoids) {
        const auto own = hn::GatherIndex(d, plane.samples + rows.under[row] * width,
                                         hn::LoadU(di, &columns.under[x]));
        sum = mean_or_own(sum, weight, hn::Set(d, 1), own);
      }
      store_some(sum, out + x, columns.results - x);
    }
  }
}

void resample_plane_by_axes(const Plane& plane, const Taps& columns, const Taps& rows, float* out,
                            std::size_t out_stride) {
  (plane.has_voids ? by_axes<true> : by_axes<false>)(plane, columns, rows, out, out_stride);
}

/// One axis of `along`.
template <Resampling kFilter>
class Axis {
 public:
  Axis(const Parabola& path, std::int32_t length)
      : path_(path),
        reach_(static_cast<float>(reach_of(kFilter, path.scale))),
        shrink_(1 / std::max(path.scale, 1.0F)),
        taps_(static_cast<std::int32_t>(std::ceil(2 * reach_))),
        highest_(static_cast<float>(length - taps_) + reach_ - 0.5625F) {}

  [[nodiscard]] std::int32_t taps() const { return taps_; }

  template <class V>
  [[nodiscard]] HWY_INLINE V position(V i) const {
    const Floats d;
    const V at = hn::Add(hn::Set(d, path_.a),
                         hn::Mul(i, hn::Add(hn::Set(d, path_.b), hn::Mul(i, hn::Set(d, path_.c)))));
    return hn::Min(hn::Max(at, hn::Set(d, reach_)), hn::Set(d, highest_));
  }

  template <class V>
  [[nodiscard]] HWY_INLINE auto first_tap(V position) const {
    return hn::ConvertTo(Integers(), hn::Sub(position, hn::Set(Floats(), reach_ - 0.5F)));
  }

  /// `offset` is from the position to the corner of the first tap.
  template <class V>
  [[nodiscard]] HWY_INLINE V weight(V offset, std::int32_t tap) const {
    const Floats d;
    const auto number = [&](float value) HWY_ATTR { return hn::Set(d, value); };
    const V distance = hn::Abs(hn::Add(offset, number(static_cast<float>(tap) + 0.5F)));
    const V t = hn::Mul(distance, number(shrink_));
    if constexpr (kFilter == Resampling::average) {
      return hn::Min(hn::Max(hn::Sub(number(reach_), distance), hn::Zero(d)),
                     number(std::min(path_.scale, 1.0F)));
    } else if constexpr (kFilter == Resampling::bilinear) {
      return hn::Max(hn::Sub(number(1), t), hn::Zero(d));
    } else {
      const V inner = hn::Add(
          hn::Mul(hn::Mul(t, t), hn::Sub(hn::Mul(t, number(1.5F)), number(2.5F))), number(1));
      const V rest = hn::Max(hn::Sub(number(2), t), hn::Zero(d));
      const V outer = hn::Mul(hn::Mul(rest, rest), hn::Mul(hn::Sub(number(1), t), number(0.5F)));
      return hn::IfThenElse(hn::Lt(t, number(1)), inner, outer);
    }
  }

 private:
  Parabola path_;
  float reach_;
  float shrink_;
  std::int32_t taps_;
  float highest_;
};

/// With a number of taps that is known here, the loops unroll and the weights stay in registers.
template <Resampling kFilter, bool kHasVoids, std::int32_t kTaps, std::int32_t kRows = kTaps>
void along(const Plane& plane, const Axis<kFilter> across, const Axis<kFilter> down,
           std::span<float> out) {
  const Floats d;
  const Integers di;
  const std::int32_t columns = kTaps > 0 ? kTaps : across.taps();
  const std::int32_t rows = kRows > 0 ? kRows : down.taps();
  const auto index_of = [&](auto column, auto row) HWY_ATTR {
    return hn::Add(hn::Mul(row, hn::Set(di, plane.width)), column);
  };
  HWY_ALIGN
  std::array<float, (kTaps > 0 ? kTaps : 4 * static_cast<std::size_t>(kMostScale) + 1) * kSlack>
      weights;
  auto i = hn::Iota(d, 0);
  for (std::size_t done = 0; done < out.size(); done += hn::Lanes(d)) {
    const auto x = across.position(i);
    const auto y = down.position(i);
    i = hn::Add(i, hn::Set(d, static_cast<float>(hn::Lanes(d))));
    auto own = hn::Zero(d);
    if constexpr (kHasVoids || kFilter == Resampling::nearest) {
      own = hn::GatherIndex(d, plane.samples, index_of(hn::ConvertTo(di, x), hn::ConvertTo(di, y)));
    }
    if constexpr (kFilter == Resampling::nearest) {
      store_some(own, &out[done], out.size() - done);
      continue;
    }
    const auto left = across.first_tap(x);
    const auto top = down.first_tap(y);
    const auto first = index_of(left, top);
    auto row_weight = hn::Zero(d);
    for (std::int32_t column = 0; column < columns; ++column) {
      const auto w = across.weight(hn::Sub(hn::ConvertTo(d, left), x), column);
      hn::Store(w, d, &weights[column * kSlack]);
      row_weight = hn::Add(row_weight, w);
    }
    auto sum = hn::Zero(d);
    auto weight = hn::Zero(d);
    auto all_weight = hn::Zero(d);
    with_fetcher(first, [&](const auto& fetch) HWY_ATTR {
      for (std::int32_t row = 0; row < rows; ++row) {
        auto row_sum = hn::Zero(d);
        auto present = hn::Zero(d);
        for (std::int32_t column = 0; column < columns; ++column) {
          const auto w = hn::Load(d, &weights[column * kSlack]);
          auto sample = fetch(plane.samples + row * plane.width + column);
          if constexpr (kHasVoids) {
            present = hn::Add(present, hn::IfThenElseZero(hn::Eq(sample, sample), w));
            sample = hn::IfThenElseZero(hn::Eq(sample, sample), sample);
          }
          row_sum = hn::Add(row_sum, hn::Mul(w, sample));
        }
        const auto w = down.weight(hn::Sub(hn::ConvertTo(d, top), y), row);
        sum = hn::Add(sum, hn::Mul(w, row_sum));
        all_weight = hn::Add(all_weight, hn::Mul(w, row_weight));
        if constexpr (kHasVoids) weight = hn::Add(weight, hn::Mul(w, present));
      }
    });
    store_some(kHasVoids ? mean_or_own(sum, weight, all_weight, own) : hn::Div(sum, all_weight),
               &out[done], out.size() - done);
  }
}

template <Resampling kFilter>
void along_with(const Plane& plane, const Parabola& x, const Parabola& y, std::span<float> out) {
  const Axis<kFilter> across(x, plane.width);
  const Axis<kFilter> down(y, plane.height);
  constexpr std::int32_t kUsualTaps = kFilter == Resampling::cubic ? 4 : 2;
  if (plane.has_voids) return along<kFilter, true, 0>(plane, across, down, out);
  if constexpr (kFilter == Resampling::bilinear) {
    // Samples in degrees are narrower than they are high, so a projection shrinks their rows.
    if (across.taps() == 3 && down.taps() == 2)
      return along<kFilter, false, 3, 2>(plane, across, down, out);
    if (across.taps() == 3 && down.taps() == 3)
      return along<kFilter, false, 3>(plane, across, down, out);
  }
  const bool is_usual = across.taps() == kUsualTaps && down.taps() == kUsualTaps;
  (is_usual ? along<kFilter, false, kUsualTaps> : along<kFilter, false, 0>)(plane, across, down,
                                                                            out);
}

void resample_row_along(const Plane& plane, Resampling filter, const Parabola& x, const Parabola& y,
                        std::span<float> out) {
  switch (filter) {
    case Resampling::nearest: return along_with<Resampling::nearest>(plane, x, y, out);
    case Resampling::bilinear: return along_with<Resampling::bilinear>(plane, x, y, out);
    case Resampling::cubic: return along_with<Resampling::cubic>(plane, x, y, out);
    case Resampling::average: return along_with<Resampling::average>(plane, x, y, out);
  }
}

bool find_voids(std::span<const float> samples) {
  const Floats d;
  auto present = hn::Eq(hn::Zero(d), hn::Zero(d));
  for (; samples.size() >= hn::Lanes(d); samples = samples.subspan(hn::Lanes(d))) {
    const auto some = hn::LoadU(d, samples.data());
    present = hn::And(present, hn::Eq(some, some));
  }
  return !hn::AllTrue(d, present) || std::any_of(samples.begin(), samples.end(),
                                                 [](float sample) { return std::isnan(sample); });
}

void halve_rows(std::span<const float> upper, std::span<const float> lower, std::span<float> out) {
  const auto halve_at = [&](auto d, std::size_t x) HWY_ATTR {
    auto sum = hn::Zero(d);
    auto count = hn::Zero(d);
    for (const float* row : {&upper[2 * x], &lower[2 * x]}) {
      auto left = hn::Zero(d);
      auto right = hn::Zero(d);
      hn::LoadInterleaved2(d, row, left, right);
      const auto add = [&](auto sample) HWY_ATTR {
        sum = hn::Add(sum, hn::IfThenElseZero(hn::Eq(sample, sample), sample));
        count = hn::Add(count, hn::IfThenElseZero(hn::Eq(sample, sample), hn::Set(d, 1)));
      };
      add(left);
      add(right);
    }
    const auto mean = hn::Div(sum, hn::Max(count, hn::Set(d, 1)));
    hn::StoreU(hn::IfThenElse(hn::Gt(count, hn::Zero(d)), mean, hn::Set(d, NAN)), d, &out[x]);
  };
  std::size_t x = 0;
  for (; x + hn::Lanes(Floats()) <= out.size(); x += hn::Lanes(Floats())) halve_at(Floats(), x);
  for (; x < out.size(); ++x) halve_at(hn::CappedTag<float, 1>(), x);
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {
namespace {

/// Cubic is Keys's, with a = -1/2. Average weighs a sample by how much of it the result covers.
double weight_of(Resampling filter, double scale, double distance) {
  const double t = distance / std::max(scale, 1.0);
  switch (filter) {
    case Resampling::nearest: return 1;
    case Resampling::bilinear: return std::max(1 - t, 0.0);
    case Resampling::average:
      return std::clamp(reach_of(filter, scale) - distance, 0.0, std::min(scale, 1.0));
    case Resampling::cubic: break;
  }
  return t < 1 ? t * t * (1.5 * t - 2.5) + 1 : t < 2 ? (2 - t) * (2 - t) * (1 - t) / 2 : 0;
}

}  // namespace

HWY_EXPORT(resample_plane_by_axes);
HWY_EXPORT(resample_row_along);
HWY_EXPORT(find_voids);
HWY_EXPORT(halve_rows);

double reach_of(Resampling filter, double scale) {
  if (filter == Resampling::nearest) return 0.5;
  if (filter == Resampling::average) return (scale + 1) / 2;
  return (filter == Resampling::cubic ? 2 : 1) * std::max(scale, 1.0);
}

Taps::Taps(Resampling filter, std::span<const double> positions, std::span<const double> scales)
    : results(positions.size()),
      stride(results + kSlack),
      count(static_cast<std::int32_t>(std::ceil(2 * reach_of(filter, std::ranges::max(scales))))),
      first(stride),
      under(stride),
      weights(stride * count) {
  const double reach = reach_of(filter, std::ranges::max(scales));
  std::vector<double> exact(count);
  for (std::size_t i = 0; i < results; ++i) {
    under[i] = static_cast<std::int32_t>(positions[i]);
    first[i] = static_cast<std::int32_t>(std::floor(positions[i] - reach + 0.5));
    double total = 0;
    for (std::int32_t tap = 0; tap < count; ++tap) {
      total += exact[tap] =
          weight_of(filter, scales[i], std::abs(first[i] + tap + 0.5 - positions[i]));
    }
    for (std::int32_t tap = 0; tap < count; ++tap)
      weights[tap * stride + i] = static_cast<float>(exact[tap] / total);
  }
}

void resample_by_axes(const Plane& plane, const Taps& columns, const Taps& rows, float* out,
                      std::size_t out_stride) {
  HWY_DYNAMIC_DISPATCH(resample_plane_by_axes)(plane, columns, rows, out, out_stride);
}

void resample_along(const Plane& plane, Resampling filter, const Parabola& x, const Parabola& y,
                    std::span<float> out) {
  HWY_DYNAMIC_DISPATCH(resample_row_along)(plane, filter, x, y, out);
}

bool has_voids(std::span<const float> samples) { return HWY_DYNAMIC_DISPATCH(find_voids)(samples); }

void halve(std::span<const float> upper, std::span<const float> lower, std::span<float> out) {
  HWY_DYNAMIC_DISPATCH(halve_rows)(upper, lower, out);
}

}  // namespace talus::kernels
#endif
