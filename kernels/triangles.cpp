// Most triangles are narrower than a vector. So a row is one step with a mask, where a plain loop
// would get the branch at its end wrong each time.

#include "kernels/triangles.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/triangles.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

bool rows_lie_within(const GridTriangle& triangle, const float* heights, int width, float error) {
  const Tag<float> d;
  const int lanes = static_cast<int>(hn::Lanes(d));
  const auto number = [&](int value) HWY_ATTR { return hn::Set(d, static_cast<float>(value)); };
  const auto sign_of = [](int value) { return (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0); };
  const auto [a, b, c] = triangle.corners;
  const int last = std::max({a.x, b.x, c.x});
  for (int next = std::min({a.x, b.x, c.x}); next <= last; next += lanes) {
    const int first = std::min(next, width - lanes);
    const auto x = hn::Add(hn::Iota(d, 0), number(first));
    const auto rise =
        hn::Mul(hn::Set(d, triangle.per_column), hn::Sub(x, number(triangle.origin.x)));
    auto is_off = hn::FirstN(d, 0);
    for (int y = a.y; y <= c.y; ++y) {
      const int on_long = a.x + sign_of(c.x - a.x) * (y - a.y);
      const int on_short =
          y < b.y ? a.x + sign_of(b.x - a.x) * (y - a.y) : b.x + sign_of(c.x - b.x) * (y - b.y);
      const auto is_inside = hn::And(hn::Ge(x, number(std::min(on_long, on_short))),
                                     hn::Le(x, number(std::max(on_long, on_short))));
      const float base =
          triangle.height + triangle.per_row * static_cast<float>(y - triangle.origin.y);
      const auto miss =
          hn::Sub(hn::Add(hn::Set(d, base), rise), hn::LoadU(d, &heights[y * width + first]));
      is_off = hn::Or(is_off, hn::And(is_inside, hn::Gt(hn::Abs(miss), hn::Set(d, error))));
    }
    if (!hn::AllFalse(d, is_off)) return false;
  }
  return true;
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(rows_lie_within);

bool lies_within(const GridTriangle& triangle, std::span<const float> heights, int width,
                 float error) {
  return HWY_DYNAMIC_DISPATCH(rows_lie_within)(triangle, heights.data(), width, error);
}

}  // namespace talus::kernels
#endif
