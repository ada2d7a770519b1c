#include "kernels/palette.h"

#include "tests/kernels/harness.h"

namespace talus::test {
namespace {

int distance_between(kernels::Pixel a, kernels::Pixel b) {
  int sum = 0;
  for (const int shift : {0, 8, 16}) {
    const int difference = (a >> shift & 255) - (b >> shift & 255);
    sum += difference * difference;
  }
  return sum;
}

int choice_for(const kernels::Palette& palette, const std::array<kernels::Pixel, 6>& cell) {
  std::pair best{INT32_MAX, 0};
  for (int low = 0; low < 16; ++low) {
    for (int high = low + 1; high < 16; ++high) {
      std::pair tried{0, low << 4 | high};
      for (int n = 0; n < 6; ++n) {
        const int to_low = distance_between(cell[n], palette[low]);
        const int to_high = distance_between(cell[n], palette[high]);
        tried.first += std::min(to_low, to_high);
        tried.second |= to_high < to_low ? 256 << n : 0;
      }
      if (tried.first < best.first) best = tried;
    }
  }
  return best.second;
}

}  // namespace

TEST_CASE("colours are fitted to a palette as a plain search would") {
  on_every_target([] {
    std::mt19937 random(9);
    // The narrow masks give ties, and the widest distances.
    for (const unsigned mask : {0xFFFFFFU, 0x030103U, 0x010101U}) {
      const auto any_pixel = [&] {
        return static_cast<int>((random() & mask) * (mask == 0x010101 ? 255 : 1));
      };
      constexpr std::size_t kCells = 48;
      kernels::Palette palette;
      std::vector<kernels::Pixel> planes(6 * kCells);
      std::ranges::generate(palette, any_pixel);
      std::ranges::generate(planes, any_pixel);
      std::vector<std::int32_t> nearest(kCells);
      std::vector<std::int32_t> choices(kCells);
      kernels::nearest_colours(palette, planes, nearest);
      kernels::best_colour_pairs(palette, planes, choices);
      for (std::size_t i = 0; i < kCells; ++i) {
        const auto distance = [&](int colour) { return distance_between(colour, planes[i]); };
        CHECK(nearest[i] == std::ranges::min_element(palette, {}, distance) - palette.begin());
        std::array<kernels::Pixel, 6> cell{};
        for (std::size_t n = 0; n < 6; ++n) cell[n] = planes[n * kCells + i];
        CHECK(choices[i] == choice_for(palette, cell));
      }
    }
  });
}

}  // namespace talus::test
