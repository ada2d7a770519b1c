// The part of decoding TIFF's LZW that goes in vectors. engine/codecs/lzw.cpp has the rest.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace talus::kernels {

struct LzwState {
  static constexpr std::uint32_t kClear = 256;
  static constexpr std::uint32_t kFirstEntry = 258;
  /// As libtiff does, this allows for writers that go on for a while before they clear a full
  /// table.
  static constexpr std::uint32_t kMostEntries = 5120;

  std::span<const std::byte> in;
  std::size_t bit = 0;
  // These count from the last clear code, so they stay far below 32 bits.
  std::span<std::byte> out;
  std::uint32_t length = 0;
  std::uint32_t entry = kFirstEntry;
  std::array<std::uint32_t, kMostEntries> starts;
  /// The vectors' own table, which they bring up to date from the first entry that it lacks.
  std::uint32_t listed = 0;
  std::array<std::uint32_t, 4096> shorts;
};

bool decodes_lzw_in_vectors();

/// Decodes codes of this width for as long as their strings are short and need no care, which may
/// be none. A code must have come since the last clear code, and its string must be in `out`.
void decode_short_strings(LzwState& state, std::uint32_t width);

}  // namespace talus::kernels
