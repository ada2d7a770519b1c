#include "formats/png/unfilter.h"

#include "tests/kernels/harness.h"

namespace talus::test {

TEST_CASE("a PNG row is unfiltered as the standard words it") {
  std::mt19937 random(4);
  for (const std::size_t pixel : {1, 2, 3, 4, 6, 8}) {
    for (std::size_t round = 0; round < 20; ++round) {
      Skewed above = random_bytes(random, 2400, 1);
      Skewed wanted = random_bytes(random, 2400, 1);
      for (Skewed* line : {&above, &wanted}) {
        for (std::byte& byte : line->bytes()) byte &= std::byte(round % 2 == 0 ? 255 : 7);
      }
      Skewed row = wanted;
      for (std::size_t i = 0; i < 2400; ++i) {
        const int a = i < pixel ? 0 : std::to_integer<int>(wanted.bytes()[i - pixel]);
        const int b = std::to_integer<int>(above.bytes()[i]);
        const int c = i < pixel ? 0 : std::to_integer<int>(above.bytes()[i - pixel]);
        const int nearest = std::min({a, b, c}, [&](int one, int other) {
          return std::abs(a + b - c - one) < std::abs(a + b - c - other);
        });
        const std::array predictions{0, a, b, (a + b) / 2, nearest};
        row.bytes()[i] = static_cast<std::byte>(std::to_integer<int>(wanted.bytes()[i]) -
                                                predictions[round % 5]);
      }
      png::unfilter(static_cast<png::Filter>(round % 5), pixel, above.bytes(), row.bytes());
      CHECK(row == wanted);
    }
  }
}

}  // namespace talus::test
