#include "kernels/pixels.h"

#include "tests/kernels/harness.h"

namespace talus::test {

TEST_CASE("the Paeth filter is that of the PNG specification") {
  on_every_target([] {
    std::mt19937 random(8);
    for (int round = 0; round < 300; ++round) {
      const std::size_t pixel = 1 + random() % 4;
      const std::size_t size = pixel * (1 + random() % 70);
      Skewed row = random_bytes(random, size, 1);
      Skewed above = random_bytes(random, size, 2);
      // Few values make ties.
      for (Skewed* line : {&row, &above})
        std::ranges::for_each(
            line->bytes(), [&](std::byte& byte) { byte &= std::byte(round % 2 == 0 ? 255 : 3); });
      Skewed wanted(size, 0);
      for (std::size_t i = 0; i < size; ++i) {
        const int a = i < pixel ? 0 : std::to_integer<int>(row.bytes()[i - pixel]);
        const int b = std::to_integer<int>(above.bytes()[i]);
        const int c = i < pixel ? 0 : std::to_integer<int>(above.bytes()[i - pixel]);
        const int nearest = std::min({a, b, c}, [&](int one, int other) {
          return std::abs(a + b - c - one) < std::abs(a + b - c - other);
        });
        wanted.bytes()[i] = static_cast<std::byte>(std::to_integer<int>(row.bytes()[i]) - nearest);
      }
      Skewed found(size, 0);
      kernels::filter_paeth(row.bytes(), above.bytes(), pixel, found.bytes());
      CHECK(found == wanted);

      Skewed three(size / 4 * 3, 0);
      kernels::drop_first_of_four(row.bytes(), three.bytes());
      for (std::size_t i = 0; i < three.bytes().size(); ++i)
        REQUIRE(three.bytes()[i] == row.bytes()[i / 3 * 4 + i % 3 + 1]);
    }
  });
}

}  // namespace talus::test
