#include "surface/overviews.h"

#include <cmath>

#include "geo/tile_id.h"

namespace talus {
namespace {

/// The most output samples that a step of one column, and one of one row, ever crosses. Both are 0
/// if no point of the window has an image.
std::array<double, 2> longest_steps(const InputGrid& input, const Rect& window,
                                    const Transformer& to_output, const Affine& output) {
  // Scales change slowly, so a few points do unless the window spans much of the Earth.
  constexpr double kLargeInMetres = 500'000;
  const auto width = static_cast<double>(window.width() - 1);
  const auto height = static_cast<double>(window.height() - 1);
  const double extent = std::max(width, height) * std::sqrt(std::abs(input.geotransform.area())) *
                        to_output.from().metres_per_unit;
  const int parts = extent > kLargeInMetres ? 64 : 2;

  std::vector<double> x;
  std::vector<double> y;
  for (int row = 0; row <= parts; ++row) {
    for (int column = 0; column <= parts; ++column) {
      const Affine at =
          input.geotransform.from(static_cast<double>(window.left) + width * column / parts,
                                  static_cast<double>(window.top) + height * row / parts);
      for (const Affine& point : {at, at.from(1, 0), at.from(0, 1)}) {
        x.push_back(point.x);
        y.push_back(point.y);
      }
    }
  }
  to_output.apply(x, y);

  const double period = period_of(to_output.to());
  std::array<double, 2> longest{};
  for (std::size_t at = 0; at < x.size(); at += 3) {
    if (to_output.to().epsg == kEpsgWebMercator && std::abs(y[at]) > kHalfWorld) continue;
    for (std::size_t axis = 0; axis < 2; ++axis) {
      const double across = x[at + 1 + axis] - x[at];
      const auto [columns, rows] =
          output.sample_at(output.x + (period == 0 ? across : std::remainder(across, period)),
                           output.y + y[at + 1 + axis] - y[at]);
      if (const double step = std::hypot(columns, rows); std::isfinite(step))
        longest[axis] = std::max(longest[axis], step);
    }
  }
  return longest;
}

}  // namespace

std::uint32_t coarsest_level(const InputGrid& input, const Rect& window,
                             const Transformer& to_output, const Affine& output) {
  constexpr double kHalf = 0.5 + 1e-6;
  const auto [column_step, row_step] = longest_steps(input, window, to_output, output);
  if (column_step == 0 || row_step == 0) return 0;
  for (auto level = static_cast<std::uint32_t>(input.overviews.size()); level > 0; --level) {
    const Size size = input.overviews[level - 1];
    if (column_step * input.width / size.width <= kHalf &&
        row_step * input.height / size.height <= kHalf)
      return level;
  }
  return 0;
}

}  // namespace talus
