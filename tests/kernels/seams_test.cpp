#include "kernels/seams.h"

#include <doctest/doctest.h>

#include <cmath>

#include "tests/kernels/harness.h"

namespace talus::kernels {
namespace {

/// Longer than two of the widest vectors, and no multiple of any.
constexpr std::size_t kSeamRow = 37;

std::vector<float> seam_row(std::mt19937& random, float most, bool has_voids = false) {
  std::vector<float> row(kSeamRow);
  for (float& value : row) {
    value =
        has_voids && random() % 4 == 0 ? NAN : std::uniform_real_distribution(1.0F, most)(random);
  }
  return row;
}

bool is_same_float(float a, float b) { return a == b || (std::isnan(a) && std::isnan(b)); }

}  // namespace

TEST_CASE("a ramp, a fade and a mean have the bits of their formulas") {
  test::on_every_target([] {
    std::mt19937 random(25);
    const auto own = seam_row(random, 900, true);
    const auto other = seam_row(random, 900, true);
    const auto third = seam_row(random, 900);
    const auto to_edge = seam_row(random, 80);
    const auto to_end = seam_row(random, 80);
    auto shifted = own;
    auto faded = other;
    auto relaxed = own;
    add_ramp({40, 0.01F, 5}, shifted);
    fade_in(own, to_edge, to_end, 60, faded);
    relax({own, other, third, third, to_end}, relaxed);
    for (std::size_t i = 0; i < kSeamRow; ++i) {
      CHECK(is_same_float(shifted[i], own[i] + (40 + 0.01F * static_cast<float>(5 + i))));
      const float t = to_edge[i] / (to_edge[i] + std::min(to_end[i], 60 - to_edge[i]));
      const bool fades = to_edge[i] < 60 && !std::isnan(other[i]);
      const float upper = fades ? other[i] + t * t * (3 - 2 * t) * (own[i] - other[i]) : own[i];
      CHECK(is_same_float(faded[i], std::isnan(own[i]) ? other[i] : upper));
      const float across = std::isnan(other[i]) ? 2 * own[i] : other[i] + third[i];
      CHECK(is_same_float(relaxed[i],
                          std::isnan(own[i]) ? NAN : (across + (third[i] + to_end[i])) / 4));
    }
  });
}

TEST_CASE("sweeps keep the last valid sample, and a line between two hits is straight") {
  test::on_every_target([] {
    std::mt19937 random(26);
    const auto first = seam_row(random, 900);
    const auto second = seam_row(random, 900, true);
    std::vector<float> heights(kSeamRow);
    std::vector<float> rows(kSeamRow);
    note_hits(first, 1, {heights, rows});
    note_hits(second, 2, {heights, rows});
    std::vector<std::uint8_t> flags(kSeamRow);
    flag_valid(second, flags);
    std::vector<float> counts(kSeamRow, 4);
    std::vector<float> least(kSeamRow, 3);
    count_rows(flags, std::vector<std::uint8_t>(kSeamRow), counts, least);

    const std::vector<float> far_rows(kSeamRow, 9);
    std::array<std::vector<float>, 4> sums;
    sums.fill(std::vector<float>(kSeamRow));
    weigh_rays({{heights, rows}, {first, far_rows}, 4, 10, 100},
               {sums[0], sums[1], sums[2], sums[3]});
    for (std::size_t i = 0; i < kSeamRow; ++i) {
      const bool is_void = std::isnan(second[i]);
      CHECK(counts[i] == (is_void ? 5 : 0));
      CHECK(least[i] == (is_void ? 3 : 0));
      CHECK(sums[0][i] / sums[1][i] ==
            doctest::Approx(is_void ? first[i] : (5 * second[i] + 2 * first[i]) / 7));
      CHECK(sums[3][i] == 50);
    }
  });
}

}  // namespace talus::kernels
