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

TEST_CASE("the hash picks the wrong byte from several suspects") {
  std::mt19937 random(4);
  std::vector<std::byte> file(80 * kMiB + 77, std::byte{7});
  const auto crc = [&] {
    return static_cast<std::uint32_t>(
        crc32_z(0, reinterpret_cast<const Bytef*>(file.data()), file.size()));
  };
  const FileState good{file.size(), 0, digest_of(file), crc()};
  const std::size_t at = file.size() / 2 + random() % 1000;
  file[at] ^= std::byte{0x41};
  REQUIRE(suspects(file.size(), crc(), good.crc.value_or(0)).size() > 1);
  CHECK(find_wrong_byte(Source(file), good).value().value_or(WrongByte{}).offset == at);
  file[5] ^= std::byte{1};
  CHECK(!find_wrong_byte(Source(file), good).value());
}

}  // namespace talus
