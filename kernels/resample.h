// Resampling a plane of floats in which NaN is a missing sample.
//
// Positions count in samples from the plane's corner, so the first sample's centre is at 0.5. A
// result is missing if the sample under its position is. Otherwise it is the weighted mean of the
// samples that are there. Every target gives the same bits.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "talus/options.h"

namespace talus::kernels {

/// A plane must be followed by this many floats, which vectors may touch.
inline constexpr std::size_t kSlack = 16;
/// The most source samples to one result, along an axis.
inline constexpr double kMostScale = 32;

struct Plane {
  const float* samples = nullptr;
  std::int32_t width = 0;
  std::int32_t height = 0;
  bool has_voids = true;
};

/// How far from a position a sample's centre may lie and still count.
double reach_of(Resampling filter, double scale);

/// The weights of each result along one axis.
struct Taps {
  /// Each position must lie `reach_of` its scale, and one sample more, within the plane.
  Taps(Resampling filter, std::span<const double> positions, std::span<const double> scales);

  std::size_t results = 0;
  std::size_t stride = 0;
  std::int32_t count = 0;
  std::vector<std::int32_t> first;
  std::vector<std::int32_t> under;
  std::vector<float> weights;  ///< a run of `stride` for each of the `count` taps
};

void resample_by_axes(const Plane& plane, const Taps& columns, const Taps& rows, float* out,
                      std::size_t out_stride);

/// The position of result number i is `a + i * (b + i * c)`.
struct Parabola {
  float a = 0;
  float b = 0;
  float c = 0;
  float scale = 1;  ///< source samples to a result
};

/// Positions that are too near the plane's edge are moved inwards.
void resample_along(const Plane& plane, Resampling filter, const Parabola& x, const Parabola& y,
                    std::span<float> out);

bool has_voids(std::span<const float> samples);

/// The means of the samples that are there, in squares of 2 x 2. The rows have one band.
void halve(std::span<const float> upper, std::span<const float> lower, std::span<float> out);

}  // namespace talus::kernels
