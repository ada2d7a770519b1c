#include <zlib.h>

#include "kernels/other_crcs.h"
#include "tests/kernels/harness.h"

namespace talus::test {

TEST_CASE("crc32 gives the published check value") {
  const std::string_view text = "123456789";
  on_every_target([&] { CHECK(kernels::crc32(std::as_bytes(std::span(text))) == 0xCBF43926); });
}

TEST_CASE("crc32 equals the bitwise definition at every short length") {
  on_every_target([] {
    std::mt19937 random(1);
    for (std::size_t size = 0; size <= 1100; ++size) {
      auto data = random_bytes(random, size, size % 61);
      REQUIRE_MESSAGE(kernels::crc32(data.bytes()) == reference::crc32(data.bytes()), size);
    }
  });
}

TEST_CASE("crc32 equals zlib on long inputs, whole, continued and combined") {
  std::mt19937 random(2);
  auto pool = random_bytes(random, 3 << 20, 0);
  on_every_target([&] {
    for (int round = 0; round < 120; ++round) {
      const auto data = pool.bytes().subspan(random() % 64, random() % (2048U << (round % 11)));
      const auto expected = ::crc32_z(0, reinterpret_cast<const Bytef*>(data.data()), data.size());
      const auto first = data.first(random() % (data.size() + 1));
      const auto second = data.subspan(first.size());
      REQUIRE(kernels::crc32(data) == expected);
      REQUIRE(kernels::crc32(second, kernels::crc32(first)) == expected);
      REQUIRE(kernels::crc32_combine(kernels::crc32(first), kernels::crc32(second),
                                     second.size()) == expected);
    }
  });
}

TEST_CASE("CRC32C and CRC64 give their check values, and equal the bitwise definitions") {
  const auto bitwise = [](std::span<const std::byte> data, auto polynomial) {
    auto remainder = ~decltype(polynomial){0};
    for (const std::byte byte : data) {
      remainder ^= std::to_integer<std::uint8_t>(byte);
      for (int bit = 0; bit < 8; ++bit) remainder = remainder >> 1 ^ (remainder & 1) * polynomial;
    }
    return ~remainder;
  };
  on_every_target([&] {
    const auto digits = std::as_bytes(std::span(std::string_view("123456789")));
    CHECK(kernels::crc32c(digits) == 0xE3069283);
    CHECK(kernels::crc64_nvme(digits) == 0xAE8B14860A799888);
    std::mt19937 random(3);
    for (std::size_t size = 0; size < 9000; size += size < 600 ? 1 : 397) {
      auto data = random_bytes(random, size, size % 61);
      const auto first = data.bytes().first(random() % (size / 8 + 1));
      const auto rest = data.bytes().subspan(first.size());
      REQUIRE(kernels::crc32c(rest, kernels::crc32c(first)) == bitwise(data.bytes(), 0x82F63B78U));
      REQUIRE(kernels::crc64_nvme(rest, kernels::crc64_nvme(first)) ==
              bitwise(data.bytes(), 0x9A6C9329AC4BC9B5UL));
    }
  });
}

TEST_CASE("crc32_combine equals zlib for lengths past 32 bits") {
  for (const long length : {1L << 29, 1L << 32, (1L << 45) + 12345}) {
    CHECK(kernels::crc32_combine(0x12345678, 0x9ABCDEF0, length) ==
          ::crc32_combine(0x12345678, 0x9ABCDEF0, length));
  }
}

}  // namespace talus::test
