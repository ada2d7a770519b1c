#include "raster/triangulation.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <random>

#include "tests/kernels/harness.h"

namespace talus::test {

TEST_CASE("no sample is further from the triangles than the error, and they meet side to side") {
  std::mt19937 random(29);
  std::vector<float> heights;
  for (int row = 0; row < kMeshSide; ++row) {
    for (int column = 0; column < kMeshSide; ++column) {
      const double spike = random() % 999 == 0 ? 30 : 0;
      heights.push_back(
          static_cast<float>(90 * std::sin(row / 23.0) * std::cos(column / 17.0) + spike));
    }
  }
  for (const float error : {0.7F, 9.0F, 60.0F}) {
    const std::vector<Triangle> best = triangulate(heights, error);
    on_every_target([&] { CHECK((triangulate(heights, error) == best)); });
    double worst = 0;
    int twice_area = 0;
    std::map<std::array<std::uint32_t, 2>, int> sides;
    for (const Triangle& corners : triangulate(heights, error, std::array{5U})) {
      std::array<int, 3> x{};
      std::array<int, 3> y{};
      for (std::size_t i = 0; i < 3; ++i) {
        x[i] = static_cast<int>(corners[i] % kMeshSide);
        y[i] = static_cast<int>(corners[i] / kMeshSide);
        const std::uint32_t next = corners[(i + 1) % 3];
        sides[{std::min(corners[i], next), std::max(corners[i], next)}] +=
            corners[i] < next ? 1 : -1;
      }
      const auto weight = [&](std::size_t i, int column, int row) {
        return (x[(i + 2) % 3] - column) * (y[(i + 1) % 3] - row) -
               (x[(i + 1) % 3] - column) * (y[(i + 2) % 3] - row);
      };
      const int whole = weight(0, x[0], y[0]);
      twice_area += whole;
      for (int row = std::ranges::min(y); row <= std::ranges::max(y); ++row) {
        for (int column = std::ranges::min(x); column <= std::ranges::max(x); ++column) {
          double miss = heights[row * kMeshSide + column];
          for (std::size_t i = 0; i < 3; ++i)
            miss -= weight(i, column, row) < 0
                        ? NAN
                        : 1.0 * weight(i, column, row) / whole * heights[corners[i]];
          worst = std::fmax(worst, std::abs(miss));
        }
      }
    }
    CHECK((worst <= error + 1e-3 && worst > error / 2));
    CHECK(twice_area == 2 * kMeshCells * kMeshCells);
    const auto is_on_rim = [](std::uint32_t sample) {
      return sample % kMeshSide % kMeshCells == 0 || sample / kMeshSide % kMeshCells == 0;
    };
    CHECK(std::ranges::all_of(sides, [&](const auto& side) {
      return side.second == 0 || std::ranges::all_of(side.first, is_on_rim);
    }));
    CHECK(std::ranges::any_of(sides, [](const auto& side) { return side.first[0] == 5; }));
  }
}

}  // namespace talus::test
