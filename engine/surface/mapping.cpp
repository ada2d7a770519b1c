#include "surface/mapping.h"

#include <algorithm>

namespace talus {
namespace {

constexpr double kTolerance = 1.0 / 32;

/// So that a position which is meant to be a sample's centre or edge is exactly that.
double snapped(double position) { return std::nearbyint(position * 0x1p20) * 0x1p-20; }

/// The parabola through three values at 0, half of `length` and `length`.
std::array<double, 3> parabola_through(double first, double middle, double last, double length) {
  if (length == 0) return {first, 0, 0};
  return {first, (4 * middle - 3 * first - last) / length,
          2 * (first - 2 * middle + last) / (length * length)};
}

}  // namespace

void Mapping::apply(std::span<double> x, std::span<double> y) const {
  for (std::size_t i = 0; i < x.size(); ++i) {
    const Affine point = cell.from(x[i], y[i]);
    x[i] = point.x;
    y[i] = point.y;
  }
  transformer.apply(x, y, near_x);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto [column, row] = group.sample_at(x[i], y[i]);
    x[i] = column;
    y[i] = row;
  }
}

std::array<AxisMap, 2> map_axes(const Mapping& mapping, const Rect& results) {
  // The centres, and one more on either side for the scales.
  const auto centres = [](std::int64_t first, std::int64_t count, double origin, double step) {
    std::vector<double> values(count + 2);
    for (double at = static_cast<double>(first) - 0.5; double& value : values)
      value = origin + step * at++;
    return values;
  };
  std::vector<double> x =
      centres(results.left, results.width(), mapping.cell.x, mapping.cell.x_per_column);
  std::vector<double> y =
      centres(results.top, results.height(), mapping.cell.y, mapping.cell.y_per_row);
  mapping.transformer.apply(x, y);
  const auto in_samples = [](const std::vector<double>& values, double origin, double step) {
    AxisMap axis;
    for (std::size_t i = 1; i + 1 < values.size(); ++i) {
      axis.positions.push_back(snapped((values[i] - origin) / step));
      axis.scales.push_back(snapped(std::abs((values[i + 1] - values[i - 1]) / step) / 2));
    }
    return axis;
  };
  return {in_samples(x, mapping.group.x, mapping.group.x_per_column),
          in_samples(y, mapping.group.y, mapping.group.y_per_row)};
}

std::array<double, 3> Biquadratic::along(double row) const {
  std::array<double, 3> sums{};
  for (std::size_t i = 0; i < 3; ++i)
    sums[i] = terms[0][i] + row * (terms[1][i] + row * terms[2][i]);
  return sums;
}

double Biquadratic::at(double column, double row) const {
  const auto [a, b, c] = along(row);
  return a + column * (b + column * c);
}

Fit fit_polynomials(const Mapping& mapping, const Rect& results) {
  constexpr std::size_t kKnots = 9;
  constexpr std::size_t kChecked = 13;
  constexpr std::size_t kMiddle = 4;
  const auto width = static_cast<double>(results.width() - 1);
  const auto height = static_cast<double>(results.height() - 1);
  constexpr std::array<double, kChecked> kAcross{0,   0.5, 1,    0,    0.5,  1,   0,
                                                 0.5, 1,   0.25, 0.75, 0.25, 0.75};
  constexpr std::array<double, kChecked> kDown{0, 0, 0,    0.5,  0.5,  0.5, 1,
                                               1, 1, 0.25, 0.25, 0.75, 0.75};
  // The last four points lie a tenth of a result from the middle, and give the scale.
  std::array<double, kChecked + 4> columns{};
  std::array<double, kChecked + 4> rows{};
  for (std::size_t i = 0; i < kChecked; ++i) {
    columns[i] = kAcross[i] * width;
    rows[i] = kDown[i] * height;
  }
  for (std::size_t i = 0; i < 4; ++i) {
    columns[kChecked + i] = width / 2 + std::array{0.1, -0.1, 0.0, 0.0}[i];
    rows[kChecked + i] = height / 2 + std::array{0.0, 0.0, 0.1, -0.1}[i];
  }
  std::array mapped{columns, rows};
  for (double& column : mapped[0]) column += static_cast<double>(results.left) + 0.5;
  for (double& row : mapped[1]) row += static_cast<double>(results.top) + 0.5;
  mapping.apply(mapped[0], mapped[1]);
  const auto has_image = [](double value) { return std::abs(value) < 0x1p40; };
  if (std::none_of(mapped[0].begin(), mapped[0].begin() + kChecked, has_image))
    return {Fit::Outcome::nowhere};

  Fit fit;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    const auto& values = mapped[axis];
    Biquadratic& curve = fit.axes[axis];
    std::array<std::array<double, 3>, 3> by_row{};
    for (std::size_t row = 0; row < 3; ++row)
      by_row[row] =
          parabola_through(values[3 * row], values[3 * row + 1], values[3 * row + 2], width);
    for (std::size_t power = 0; power < 3; ++power) {
      const auto terms =
          parabola_through(by_row[0][power], by_row[1][power], by_row[2][power], height);
      for (std::size_t i = 0; i < 3; ++i) curve.terms[i][power] = terms[i];
    }
    for (std::size_t i = kKnots; i < kChecked; ++i) {
      if (!has_image(values[i]) ||
          !(std::abs(curve.at(columns[i], rows[i]) - values[i]) <= kTolerance))
        fit.outcome = Fit::Outcome::too_curved;
    }
    // A cut of the group's map may lie on one side of the middle, so the shorter step is true.
    const auto step = [&](std::size_t i) {
      return std::fmin(std::abs(values[i] - values[kMiddle]),
                       std::abs(values[i + 1] - values[kMiddle]));
    };
    const double scale =
        10 * std::sqrt(step(kChecked) * step(kChecked) + step(kChecked + 2) * step(kChecked + 2));
    curve.scale = has_image(scale) ? snapped(scale) : 1;
    // A parabola strays from its knots by at most a quarter of its bend.
    const double bend =
        std::abs(curve.terms[0][2]) * width * width + std::abs(curve.terms[2][0]) * height * height;
    curve.least = *std::min_element(values.begin(), values.begin() + kChecked) - bend / 4;
    curve.most = *std::max_element(values.begin(), values.begin() + kChecked) + bend / 4;
  }
  return fit;
}

}  // namespace talus
