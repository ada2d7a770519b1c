// Ridged gradient noise. Each octave is weighted by the one before, so that peaks are rough and
// valleys smooth, as erosion leaves them.

#include "corpus/fractal.h"

#include <cmath>
#include <vector>

#include "corpus/random.h"

namespace talus::corpus {
namespace {

double ease(double t) { return t * t * t * (t * (6 * t - 15) + 10); }

/// Noise along a horizontal line. The gradients change only from one cell to the next.
class NoiseLine {
 public:
  NoiseLine(std::uint64_t seed, double y)
      : seed_(seed), row_(static_cast<std::uint64_t>(y)), dy_(y - std::floor(y)) {}

  double at(double x) {
    const auto cell = static_cast<std::uint64_t>(x);
    if (std::exchange(cell_, cell) != cell) edges_ = {edge(cell), edge(cell + 1)};
    const double dx = x - static_cast<double>(cell);
    const double left = edges_[0].base + edges_[0].slope * dx;
    const double right = edges_[1].base + edges_[1].slope * (dx - 1);
    return left + ease(dx) * (right - left);
  }

 private:
  struct Edge {
    double base;
    double slope;
  };

  [[nodiscard]] Edge edge(std::uint64_t column) const {
    const auto corner = [&](std::uint64_t row, double dy) {
      Random random(seed_ ^ mix(column << 32 ^ row));
      return Edge{random.between(-1, 1) * dy, random.between(-1, 1)};
    };
    const Edge above = corner(row_, dy_);
    const Edge below = corner(row_ + 1, dy_ - 1);
    return {above.base + ease(dy_) * (below.base - above.base),
            above.slope + ease(dy_) * (below.slope - above.slope)};
  }

  std::uint64_t seed_;
  std::uint64_t row_;
  double dy_;
  std::uint64_t cell_ = UINT64_MAX;
  std::array<Edge, 2> edges_{};
};

void fill_row(std::uint64_t seed, std::uint64_t left, std::uint64_t y, std::span<float> heights) {
  constexpr int kOctaves = 7;
  std::vector<double> weights(heights.size(), 1);
  std::ranges::fill(heights, -60.0F);
  double frequency = 1.0 / 190;
  double metres = 1100;
  for (int octave = 0; octave < kOctaves; ++octave) {
    const double shift = 7.31 * (octave + 1);  // keeps the octaves' grids from lining up
    NoiseLine line(mix(seed * kOctaves + octave), static_cast<double>(y) * frequency + shift);
    for (std::size_t x = 0; x < heights.size(); ++x) {
      const double ridge = std::max(
          0.0, 1 - 1.9 * std::abs(line.at(static_cast<double>(left + x) * frequency + shift)));
      const double signal = ridge * ridge * weights[x];
      heights[x] += static_cast<float>(metres * signal);
      weights[x] = std::min(1.0, 0.1 + 1.6 * signal);
    }
    frequency *= 2.03;
    metres *= 0.47;
  }
}

}  // namespace

Result<Rows> FractalTerrain::read(const Window& window, Buffer& scratch) {
  const std::size_t row_bytes = window.width * sizeof(float);
  const auto heights = as_span_of<float>(scratch.reset(window.rows.count * row_bytes));
  for (std::size_t row = 0; row < window.rows.count; ++row) {
    fill_row(seed_, left_ + window.left, top_ + window.rows.first + row,
             heights.subspan(row * window.width, window.width));
  }
  return Rows(scratch.bytes(), row_bytes);
}

}  // namespace talus::corpus
