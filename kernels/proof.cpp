// Each loop is written once for any width: it runs on whole vectors, and then on single lanes.

#include "kernels/proof.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/proof.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

/// Returns where it has stopped.
template <class D>
HWY_INLINE std::size_t add_difference_from(std::size_t at, D d, std::span<const double> a,
                                           std::span<const double> b, double absolute,
                                           double relative, Difference& total) {
  auto most = hn::Zero(d);
  auto sum = hn::Zero(d);
  auto squares = hn::Zero(d);
  Difference counts;
  for (; at + hn::Lanes(d) <= a.size(); at += hn::Lanes(d)) {
    const auto ours = hn::LoadU(d, &a[at]);
    const auto theirs = hn::LoadU(d, &b[at]);
    const auto has_ours = hn::Eq(ours, ours);
    const auto has_theirs = hn::Eq(theirs, theirs);
    const auto has_both = hn::And(has_ours, has_theirs);
    // Equal infinities do not differ.
    const auto moved =
        hn::IfThenElseZero(hn::AndNot(hn::Eq(ours, theirs), has_both), hn::Sub(theirs, ours));
    const auto size = hn::Min(hn::Abs(hn::IfThenElseZero(has_both, ours)), hn::Set(d, 1e300));
    const auto allowed = hn::Add(hn::Set(d, absolute), hn::Mul(size, hn::Set(d, relative)));
    counts.pairs += hn::CountTrue(d, has_both);
    counts.voids += hn::CountTrue(d, hn::Xor(has_ours, has_theirs));
    counts.beyond += hn::CountTrue(d, hn::Gt(hn::Abs(moved), allowed));
    most = hn::Max(most, hn::Abs(moved));
    sum = hn::Add(sum, moved);
    squares = hn::Add(squares, hn::Mul(moved, moved));
  }
  total = {total.pairs + counts.pairs,
           total.beyond + counts.beyond,
           total.voids + counts.voids,
           std::max(total.max, hn::GetLane(hn::MaxOfLanes(d, most))),
           total.sum + hn::GetLane(hn::SumOfLanes(d, sum)),
           total.sum_of_squares + hn::GetLane(hn::SumOfLanes(d, squares))};
  return at;
}

void add_difference_of(std::span<const double> a, std::span<const double> b, double absolute,
                       double relative, Difference& total) {
  const std::size_t rest = add_difference_from(0, Tag<double>(), a, b, absolute, relative, total);
  add_difference_from(rest, hn::CappedTag<double, 1>(), a, b, absolute, relative, total);
}

void round_heights(std::span<const double> heights, double step, std::span<double> rounded) {
  const Tag<double> d;
  const auto bias = hn::Set(d, kRoundingBias<double>);
  const auto steps = hn::Set(d, step);
  map_samples<double, double>(
      d, std::as_bytes(heights).data(), std::as_writable_bytes(rounded).data(), heights.size(), 0,
      [&](auto height) HWY_ATTR {
        return hn::Mul(hn::Sub(hn::Add(hn::Div(height, steps), bias), bias), steps);
      });
}

/// Goes on from `at` to `end`, and holds each height against the one `behind` it.
template <class D>
HWY_INLINE bool scan_from(std::size_t& at, std::size_t end, std::size_t behind, D d,
                          std::span<const float> row, float nodata, float step,
                          std::span<float> lows, std::span<float> highs) {
  const auto marker = hn::Set(d, nodata);
  auto has_step = hn::FirstN(d, 0);
  for (; at + hn::Lanes(d) <= end; at += hn::Lanes(d)) {
    const auto height = hn::LoadU(d, &row[at]);
    const auto before = hn::LoadU(d, &row[at - behind]);
    const auto is_void = hn::Eq(height, marker);
    const auto low = hn::LoadU(d, &lows[at]);
    const auto high = hn::LoadU(d, &highs[at]);
    // No comparison with NaN holds.
    hn::StoreU(hn::IfThenElse(hn::AndNot(is_void, hn::Lt(height, low)), height, low), d, &lows[at]);
    hn::StoreU(hn::IfThenElse(hn::AndNot(is_void, hn::Gt(height, high)), height, high), d,
               &highs[at]);
    has_step =
        hn::Or(has_step, hn::AndNot(hn::Or(is_void, hn::Eq(before, marker)),
                                    hn::Gt(hn::Abs(hn::Sub(height, before)), hn::Set(d, step))));
  }
  return !hn::AllFalse(d, has_step);
}

bool scan_row(std::span<const float> row, float nodata, float step, std::span<float> lows,
              std::span<float> highs) {
  const hn::CappedTag<float, 1> one;
  std::size_t at = 0;
  scan_from(at, std::min<std::size_t>(row.size(), 1), 0, one, row, nodata, step, lows, highs);
  const bool has_step = scan_from(at, row.size(), 1, Tag<float>(), row, nodata, step, lows, highs);
  return scan_from(at, row.size(), 1, one, row, nodata, step, lows, highs) || has_step;
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(add_difference_of);
HWY_EXPORT(round_heights);
HWY_EXPORT(scan_row);

void round_to_step(std::span<const double> heights, double step, std::span<double> rounded) {
  HWY_DYNAMIC_DISPATCH(round_heights)(heights, step, rounded);
}

void add_difference(std::span<const double> a, std::span<const double> b, double absolute,
                    double relative, Difference& total) {
  HWY_DYNAMIC_DISPATCH(add_difference_of)(a, b, absolute, relative, total);
}

bool scan_heights(std::span<const float> row, float nodata, float step, std::span<float> lows,
                  std::span<float> highs) {
  return HWY_DYNAMIC_DISPATCH(scan_row)(row, nodata, step, lows, highs);
}

}  // namespace talus::kernels
#endif
