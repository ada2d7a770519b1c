// The inner loops that join surveys without a step: datum shifts, blending and filling voids.
//
// A void is NaN. The spans of one call are equally long.
#pragma once

#include <cstdint>
#include <span>

namespace talus::kernels {

/// Its value at sample i is `start + step * (first + i)`.
struct Ramp {
  float start = 0;
  float step = 0;
  float first = 0;
};

/// Each height becomes `height + ramp`.
void add_ramp(const Ramp& ramp, std::span<float> heights);

/// Sets the flag of each sample that is no void, and leaves the others.
void flag_valid(std::span<const float> samples, std::span<std::uint8_t> flags);

/// One step of a sweep over rows. A column's count starts again where `has` is set and `lacks` is
/// not, and else grows by one. `least` keeps the lesser of itself and the count, unless it is
/// empty.
void count_rows(std::span<const std::uint8_t> has, std::span<const std::uint8_t> lacks,
                std::span<float> counts, std::span<float> least);

/// Lays `upper` on `lower`. Its share rises smoothly from nothing at its edge to all at `width`
/// inside that, or where `lower` ends if that is nearer. Where one has a void, the other shows.
void fade_in(std::span<const float> upper, std::span<const float> to_edge,
             std::span<const float> to_end, float width, std::span<float> lower);

/// For each sample of a row, the first valid one in some direction: its height, and its row.
template <class Float>
struct RayHits {
  std::span<Float> heights;
  std::span<Float> rows;

  [[nodiscard]] RayHits<const float> part(std::size_t first, std::size_t count) const {
    return {heights.subspan(first, count), rows.subspan(first, count)};
  }
};

/// One step of a sweep over rows: the valid samples of this row become the hits.
void note_hits(std::span<const float> samples, float row, const RayHits<float>& hits);

/// A line through each sample of a row, with the hits on either side.
struct RayPair {
  RayHits<const float> before;
  RayHits<const float> after;
  float row = 0;
  float metres_per_row = 0;  ///< along the line
  float reach = 0;           ///< in metres. Hits lose their weight in its last tenth.
};

struct RaySums {
  std::span<float> heights;  ///< times their weights
  std::span<float> weights;
  std::span<float> shortest;  ///< in metres
  std::span<float> longest;
};

/// The weights interpolate linearly between the two hits, and favour short lines.
void weigh_rays(const RayPair& rays, const RaySums& sums);

/// Each result is the mean of four neighbours, where a pair with a void counts as the sample
/// itself.
struct Cross {
  std::span<const float> own;
  std::span<const float> left;
  std::span<const float> right;
  std::span<const float> above;
  std::span<const float> below;
};
void relax(const Cross& cross, std::span<float> out);

}  // namespace talus::kernels
