// Finds the repeats in samples, for DEFLATE. Every target finds the same ones.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

namespace talus::kernels {

inline constexpr std::uint32_t kLongestMatch = 258;

/// Lengths and distances are sent as a symbol for their top bits, and the rest as they are.
struct Magnitude {
  std::uint32_t symbol;
  std::uint32_t extra_bits;
};

/// There are two symbols for each power of two, or four.
constexpr Magnitude magnitude_of(std::uint32_t value, std::uint32_t top_bits = 1) {
  const auto extra_bits =
      static_cast<std::uint32_t>(std::bit_width(value | 1U << top_bits)) - 1 - top_bits;
  return {(extra_bits << top_bits) + (value >> extra_bits), extra_bits};
}

/// Two literals, one, or a match. All three are two entries of one table, so writing them takes no
/// branch, which terrain would make wrong half of the time.
struct Token {
  static constexpr std::uint32_t kLengths = 256;
  static constexpr std::uint32_t kDistances = 512;
  static constexpr std::uint32_t kNothing = 542;
  static constexpr std::uint32_t kEntries = 543;

  /// The one exception stands for a stretch of noise, at an offset in the bytes that the tokens
  /// cover.
  static constexpr std::uint32_t kNoiseBytes = 128;
  static Token noise(std::size_t offset) {
    return {kNothing | kNothing << 16, static_cast<std::uint32_t>(offset)};
  }
  [[nodiscard]] bool is_noise() const { return entries == noise(0).entries; }

  static Token literals(std::byte one, std::byte two) {
    return {std::to_integer<std::uint32_t>(one) | std::to_integer<std::uint32_t>(two) << 16, 0};
  }
  static Token literal(std::byte one) {
    return {std::to_integer<std::uint32_t>(one) | kNothing << 16, 0};
  }
  static Token match(std::uint32_t length, std::uint32_t distance) {
    const auto [symbol, extra_bits] = magnitude_of(distance - 1);
    return {(kLengths + length - 3) | (kDistances + symbol) << 16,
            (distance - 1) & ((1U << extra_bits) - 1)};
  }

  [[nodiscard]] std::uint32_t first() const { return entries & 0xFFFF; }
  [[nodiscard]] std::uint32_t second() const { return entries >> 16; }

  std::uint32_t entries;
  std::uint32_t extra;  ///< the low bits of a distance, or the offset of noise
};

/// How far one input has been turned into tokens.
struct MatchSearch {
  static constexpr int kHashBits = 15;
  std::span<const std::byte> in;
  std::uint32_t key_bytes = 4;  ///< the shortest match: 4, 6 or 8
  std::size_t position = 0;
  std::array<std::uint16_t, 1 << kHashBits> last_seen{};
};

/// Goes on until the input ends or `out` is nearly full, and returns how many tokens it wrote.
/// `out` must hold a few hundred.
std::size_t find_matches(MatchSearch& search, std::span<Token> out);

}  // namespace talus::kernels
