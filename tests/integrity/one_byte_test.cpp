#include "integrity/one_byte.h"

#include <doctest/doctest.h>
#include <zlib.h>

#include <random>

namespace talus {

TEST_CASE("any one wrong byte is among the suspects of zlib's two CRCs") {
  std::mt19937 random(3);
  for (int round = 0; round < 300; ++round) {
    std::vector<std::uint8_t> file(1 + random() % 5000);
    std::ranges::generate(file, std::ref(random));
    const auto crc = [&] {
      return static_cast<std::uint32_t>(crc32_z(0, file.data(), file.size()));
    };
    const std::uint32_t due = crc();
    CHECK(suspects(file.size(), due, due).empty());
    const std::size_t at = round == 0 ? 0 : round == 1 ? file.size() - 1 : random() % file.size();
    const auto flipped = static_cast<std::uint8_t>(1 + random() % 255);
    file[at] ^= flipped;
    const auto found = suspects(file.size(), crc(), due);
    REQUIRE(found.size() == 1);
    CHECK(found[0].offset == at);
    CHECK(found[0].flipped == std::byte{flipped});
  }
}

}  // namespace talus
