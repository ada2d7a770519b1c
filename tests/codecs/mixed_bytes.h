#pragma once

#include <array>
#include <random>
#include <vector>

namespace talus::test {

using ByteVector = std::vector<std::byte>;

/// Stretches of noise, of few values, of one value, and of what came before.
inline ByteVector mixed_bytes(std::mt19937& random, std::size_t size) {
  ByteVector bytes;
  while (bytes.size() < size) {
    const std::size_t values = std::array{256, 3, 1, 0}[random() % 4];
    const std::size_t distance = 1 + random() % 40;
    for (std::size_t left = random() % 3000; left > 0; --left) {
      const bool repeats = values == 0 && bytes.size() >= distance;
      bytes.push_back(repeats
                          ? bytes[bytes.size() - distance]
                          : static_cast<std::byte>(random() % std::max<std::size_t>(values, 1)));
    }
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace talus::test
