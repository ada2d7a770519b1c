// The CRCs of Ogg and FLAC, which take the highest bit first, begin at zero and invert nothing.
#pragma once

#include <array>

#include "core/bytes.h"

namespace talus {

/// It takes sixteen bytes at a time, each through a table of its own.
template <class Word, Word kPolynomial>
class ForwardCrc {
 public:
  static Word of(Bytes bytes, Word crc = 0) {
    static constexpr Tables kTables = make_tables();
    for (; bytes.size() >= kSlices; bytes = bytes.subspan(kSlices)) {
      Word next = 0;
#pragma GCC unroll 16
      for (std::size_t i = 0; i < kSlices; ++i) {
        const unsigned carried = i < sizeof(Word) ? crc >> (kTopByte - 8 * i) : 0;
        next ^= kTables[kSlices - 1 - i][(std::to_integer<unsigned>(bytes[i]) ^ carried) & 0xFF];
      }
      crc = next;
    }
    for (const std::byte byte : bytes)
      crc = shifted(crc) ^ kTables[0][crc >> kTopByte ^ std::to_integer<unsigned>(byte)];
    return crc;
  }

 private:
  static constexpr std::size_t kSlices = 16;
  static constexpr unsigned kTopByte = 8 * sizeof(Word) - 8;
  using Tables = std::array<std::array<Word, 256>, kSlices>;

  static constexpr Word shifted(Word crc) { return static_cast<Word>(std::uint64_t{crc} << 8); }

  static constexpr Tables make_tables() {
    Tables tables{};
    for (unsigned byte = 0; byte < 256; ++byte) {
      auto crc = static_cast<Word>(byte << kTopByte);
      for (auto& table : tables) {
        for (int bit = 0; bit < 8; ++bit)
          crc = static_cast<Word>(crc << 1 ^ (crc >> (kTopByte + 7) != 0 ? kPolynomial : 0));
        table[byte] = crc;
      }
    }
    return tables;
  }
};

using OggCrc = ForwardCrc<std::uint32_t, 0x04C11DB7>;
using FlacFrameCrc = ForwardCrc<std::uint16_t, 0x8005>;
using FlacHeaderCrc = ForwardCrc<std::uint8_t, 0x07>;

}  // namespace talus
