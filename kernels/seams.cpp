// One lane makes one result, without multiply-add, so the width of the vectors cannot change a bit.

#include "kernels/seams.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/seams.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

/// Calls `step(d, i)` for whole vectors, and then for single lanes.
template <class Step>
HWY_INLINE void each_vector(std::size_t count, const Step& step) {
  const Tag<float> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) step(d, i);
  for (; i < count; ++i) step(hn::CappedTag<float, 1>(), i);
}

template <class V>
HWY_INLINE auto is_valid(V samples) {
  return hn::Eq(samples, samples);
}

template <class D>
HWY_INLINE auto load_flags(D /*d*/, const std::uint8_t* flags) {
  return hn::PromoteTo(hn::RebindToSigned<D>(), hn::LoadU(hn::Rebind<std::uint8_t, D>(), flags));
}

void add_ramp_to(const Ramp& ramp, std::span<float> heights) {
  each_vector(heights.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const auto place = hn::Add(hn::Iota(d, 0), hn::Set(d, ramp.first + static_cast<float>(i)));
    const auto shift = hn::Add(hn::Set(d, ramp.start), hn::Mul(hn::Set(d, ramp.step), place));
    hn::StoreU(hn::Add(hn::LoadU(d, &heights[i]), shift), d, &heights[i]);
  });
}

void flag_valid_in(std::span<const float> samples, std::span<std::uint8_t> flags) {
  each_vector(samples.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const hn::RebindToSigned<decltype(d)> di;
    const hn::Rebind<std::uint8_t, decltype(d)> bytes;
    const auto valid = hn::RebindMask(di, is_valid(hn::LoadU(d, &samples[i])));
    hn::StoreU(hn::DemoteTo(bytes, hn::IfThenElse(valid, hn::Set(di, 1), load_flags(d, &flags[i]))),
               bytes, &flags[i]);
  });
}

void count_rows_on(std::span<const std::uint8_t> has, std::span<const std::uint8_t> lacks,
                   std::span<float> counts, std::span<float> least) {
  each_vector(counts.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const auto is_mark = hn::Gt(load_flags(d, &has[i]), load_flags(d, &lacks[i]));
    const auto count = hn::IfThenZeroElse(hn::RebindMask(d, is_mark),
                                          hn::Add(hn::LoadU(d, &counts[i]), hn::Set(d, 1)));
    hn::StoreU(count, d, &counts[i]);
    if (!least.empty()) hn::StoreU(hn::Min(count, hn::LoadU(d, &least[i])), d, &least[i]);
  });
}

void fade_row_in(std::span<const float> upper, std::span<const float> to_edge,
                 std::span<const float> to_end, float width, std::span<float> lower) {
  each_vector(lower.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const auto above = hn::LoadU(d, &upper[i]);
    const auto below = hn::LoadU(d, &lower[i]);
    const auto inside = hn::LoadU(d, &to_edge[i]);
    const auto rest = hn::Min(hn::LoadU(d, &to_end[i]), hn::Sub(hn::Set(d, width), inside));
    const auto t = hn::Div(inside, hn::Add(inside, rest));
    const auto share = hn::Mul(hn::Mul(t, t), hn::Sub(hn::Set(d, 3), hn::Add(t, t)));
    const auto mixed = hn::Add(below, hn::Mul(share, hn::Sub(above, below)));
    const auto fades = hn::And(hn::Gt(rest, hn::Zero(d)), is_valid(mixed));
    hn::StoreU(hn::IfThenElse(fades, mixed, hn::IfThenElse(is_valid(above), above, below)), d,
               &lower[i]);
  });
}

void note_hits_in(std::span<const float> samples, float row, const RayHits<float>& hits) {
  float* const heights = hits.heights.data();
  float* const rows = hits.rows.data();
  each_vector(samples.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const auto own = hn::LoadU(d, &samples[i]);
    const auto valid = is_valid(own);
    if (hn::AllTrue(d, valid)) {
      hn::StoreU(own, d, heights + i);
      hn::StoreU(hn::Set(d, row), d, rows + i);
      return;
    }
    hn::StoreU(hn::IfThenElse(valid, own, hn::LoadU(d, heights + i)), d, heights + i);
    hn::StoreU(hn::IfThenElse(valid, hn::Set(d, row), hn::LoadU(d, rows + i)), d, rows + i);
  });
}

void weigh_ray_pair(const RayPair& rays, const RaySums& sums) {
  each_vector(sums.weights.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const auto reach = hn::Set(d, rays.reach);
    const auto length_of = [&](const RayHits<const float>& hits) HWY_ATTR {
      return hn::Mul(hn::Abs(hn::Sub(hn::LoadU(d, &hits.rows[i]), hn::Set(d, rays.row))),
                     hn::Set(d, rays.metres_per_row));
    };
    const auto before = length_of(rays.before);
    const auto after = length_of(rays.after);
    const auto line = hn::Add(hn::Min(before, reach), hn::Min(after, reach));
    auto heights = hn::LoadU(d, &sums.heights[i]);
    auto weights = hn::LoadU(d, &sums.weights[i]);
    const auto add = [&](const RayHits<const float>& hits, auto length) HWY_ATTR {
      const auto left = hn::Mul(hn::Sub(reach, length), hn::Set(d, 10 / rays.reach));
      const auto weight =
          hn::Div(hn::Min(hn::Max(left, hn::Zero(d)), hn::Set(d, 1)), hn::Mul(length, line));
      heights = hn::Add(heights, hn::Mul(weight, hn::LoadU(d, &hits.heights[i])));
      weights = hn::Add(weights, weight);
    };
    add(rays.before, before);
    add(rays.after, after);
    hn::StoreU(heights, d, &sums.heights[i]);
    hn::StoreU(weights, d, &sums.weights[i]);
    hn::StoreU(hn::Min(hn::Min(before, after), hn::LoadU(d, &sums.shortest[i])), d,
               &sums.shortest[i]);
    hn::StoreU(hn::Max(hn::Max(before, after), hn::LoadU(d, &sums.longest[i])), d,
               &sums.longest[i]);
  });
}

void relax_row(const Cross& cross, std::span<float> out) {
  each_vector(out.size(), [&](auto d, std::size_t i) HWY_ATTR {
    const auto own = hn::LoadU(d, &cross.own[i]);
    const auto sum_of = [&](std::span<const float> a, std::span<const float> b) HWY_ATTR {
      const auto sum = hn::Add(hn::LoadU(d, &a[i]), hn::LoadU(d, &b[i]));
      return hn::IfThenElse(is_valid(sum), sum, hn::Add(own, own));
    };
    const auto sum = hn::Add(sum_of(cross.left, cross.right), sum_of(cross.above, cross.below));
    hn::StoreU(hn::IfThenElse(is_valid(own), hn::Mul(sum, hn::Set(d, 0.25F)), own), d, &out[i]);
  });
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(add_ramp_to);
HWY_EXPORT(flag_valid_in);
HWY_EXPORT(count_rows_on);
HWY_EXPORT(fade_row_in);
HWY_EXPORT(note_hits_in);
HWY_EXPORT(weigh_ray_pair);
HWY_EXPORT(relax_row);

void add_ramp(const Ramp& ramp, std::span<float> heights) {
  HWY_DYNAMIC_DISPATCH(add_ramp_to)(ramp, heights);
}

void flag_valid(std::span<const float> samples, std::span<std::uint8_t> flags) {
  HWY_DYNAMIC_DISPATCH(flag_valid_in)(samples, flags);
}

void count_rows(std::span<const std::uint8_t> has, std::span<const std::uint8_t> lacks,
                std::span<float> counts, std::span<float> least) {
  HWY_DYNAMIC_DISPATCH(count_rows_on)(has, lacks, counts, least);
}

void fade_in(std::span<const float> upper, std::span<const float> to_edge,
             std::span<const float> to_end, float width, std::span<float> lower) {
  HWY_DYNAMIC_DISPATCH(fade_row_in)(upper, to_edge, to_end, width, lower);
}

void note_hits(std::span<const float> samples, float row, const RayHits<float>& hits) {
  HWY_DYNAMIC_DISPATCH(note_hits_in)(samples, row, hits);
}

void weigh_rays(const RayPair& rays, const RaySums& sums) {
  HWY_DYNAMIC_DISPATCH(weigh_ray_pair)(rays, sums);
}

void relax(const Cross& cross, std::span<float> out) {
  HWY_DYNAMIC_DISPATCH(relax_row)(cross, out);
}

}  // namespace talus::kernels
#endif
