// The inner loops of comparing rasters, of rounding one within a bound, and of auditing one.
#pragma once

#include <cstdint>
#include <span>

namespace talus::kernels {

/// Of b - a, where both have a height. NaN is a void.
struct Difference {
  std::uint64_t pairs = 0;
  std::uint64_t beyond = 0;  ///< pairs that differ by more than is allowed
  std::uint64_t voids = 0;   ///< on one side only
  double max = 0;
  double sum = 0;
  double sum_of_squares = 0;
};

/// A height h of `a` may move by `absolute + relative * |h|`. Adds to `total`.
void add_difference(std::span<const double> a, std::span<const double> b, double absolute,
                    double relative, Difference& total);

/// Half goes to the even multiple. The spans are equally long, and may be the same.
void round_to_step(std::span<const double> heights, double step, std::span<double> rounded);

/// Widens the range of each column by a row of heights, in which NaN and `nodata` are voids.
/// Returns whether two heights beside each other differ by more than `step`.
bool scan_heights(std::span<const float> row, float nodata, float step, std::span<float> lows,
                  std::span<float> highs);

}  // namespace talus::kernels
