#include "kernels/proof.h"

#include <cmath>
#include <tuple>

#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

/// Whole numbers, so that sums are exact in any order, and a few voids.
template <class Float>
std::vector<Float> heights_with_voids(std::mt19937& random, std::size_t count, unsigned spread) {
  std::vector<Float> heights(count);
  for (Float& height : heights)
    height = random() % 9 == 0 ? Float{NAN} : static_cast<Float>(random() % spread) - 8;
  return heights;
}

kernels::Difference difference_one_by_one(std::span<const double> a, std::span<const double> b) {
  kernels::Difference total;
  for (std::size_t index = 0; index < a.size(); ++index) {
    const double moved = b[index] - a[index];
    if (std::isnan(a[index]) != std::isnan(b[index])) ++total.voids;
    if (std::isnan(moved)) continue;
    ++total.pairs;
    if (std::abs(moved) > 2 + 0.25 * std::abs(a[index])) ++total.beyond;
    total.max = std::max(total.max, std::abs(moved));
    total.sum += moved;
    total.sum_of_squares += moved * moved;
  }
  return total;
}

auto fields_of(const kernels::Difference& of) {
  return std::tuple(of.pairs, of.beyond, of.voids, of.max, of.sum, of.sum_of_squares);
}

TEST_CASE("heights are rounded to the nearest step") {
  on_every_target([] {
    std::mt19937 random(5);
    for (std::size_t count = 0; count < 40; ++count) {
      const auto heights = heights_with_voids<double>(random, count, 900);
      std::vector<double> rounded(count);
      const double step = count % 2 == 0 ? 0.7 : 2;
      kernels::round_to_step(heights, step, rounded);
      for (std::size_t at = 0; at < count; ++at) {
        CHECK((std::isnan(heights[at]) ? std::isnan(rounded[at])
                                       : rounded[at] == std::nearbyint(heights[at] / step) * step));
      }
    }
  });
}

TEST_CASE("the difference of two rows is that of their samples") {
  on_every_target([] {
    std::mt19937 random(7);
    for (std::size_t count = 0; count < 70; ++count) {
      const auto a = heights_with_voids<double>(random, count, 20);
      const auto b = heights_with_voids<double>(random, count, 20);
      kernels::Difference found;
      kernels::add_difference(a, b, 2, 0.25, found);
      CHECK(fields_of(found) == fields_of(difference_one_by_one(a, b)));
    }
  });
}

TEST_CASE("an infinite height equals only itself") {
  on_every_target([] {
    const std::array a{HUGE_VAL, HUGE_VAL, -HUGE_VAL, 1.0};
    const std::array b{HUGE_VAL, 1.0, HUGE_VAL, HUGE_VAL};
    for (const double relative : {0.0, 0.25}) {
      kernels::Difference found;
      kernels::add_difference(a, b, 2, relative, found);
      CHECK(found.beyond + found.voids == 3);
    }
  });
}

TEST_CASE("a scan finds the steps of a row and the range of its columns") {
  on_every_target([] {
    constexpr float kNodata = -8;
    std::mt19937 random(11);
    for (std::size_t count = 1; count < 200; ++count) {
      const auto row = heights_with_voids<float>(random, count, 14);
      std::vector<float> lows(count, 0);
      std::vector<float> highs(count, 1);
      const bool found = kernels::scan_heights(row, kNodata, 11, lows, highs);
      const auto is_height = [&](std::size_t x) { return row[x] > kNodata; };
      bool has_step = false;
      for (std::size_t x = 0; x < count; ++x) {
        has_step = has_step || (x > 0 && is_height(x) && is_height(x - 1) &&
                                std::abs(row[x] - row[x - 1]) > 11);
        CHECK(lows[x] == (is_height(x) ? std::min(row[x], 0.0F) : 0));
        CHECK(highs[x] == (is_height(x) ? std::max(row[x], 1.0F) : 1));
      }
      CHECK(found == has_step);
    }
  });
}

}  // namespace
}  // namespace talus::test
