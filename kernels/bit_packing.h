// Writes the codewords of DEFLATE and WebP, lowest bit first.
#pragma once

#include <cstring>

#include "kernels/lz77.h"

namespace talus::kernels {

/// Each `put` stores a whole word, so the room must be 8 bytes longer than what is written. Hot
/// loops take a copy, which the compiler can keep in registers.
class BitWriter {
 public:
  static constexpr std::uint32_t kMostBits = 56;

  explicit BitWriter(std::span<std::byte> room) : next_(room.data()) {}

  [[gnu::always_inline]] void put(std::uint64_t bits, std::uint64_t length) {
    pending_ |= bits << count_;
    count_ += length;
    std::memcpy(next_, &pending_, sizeof(pending_));
    next_ += count_ / 8;
    pending_ >>= count_ & ~std::uint64_t{7};
    count_ %= 8;
  }

  void align() { put(0, (8 - count_) % 8); }

  /// Only at the start of a byte.
  void put_bytes(std::span<const std::byte> bytes) {
    if (!bytes.empty()) std::memcpy(next_, bytes.data(), bytes.size());
    next_ += bytes.size();
  }

  [[nodiscard]] std::uint64_t bits_in(std::span<const std::byte> room) const {
    return 8 * (next_ - room.data()) + count_;
  }

 private:
  std::byte* next_;
  std::uint64_t pending_ = 0;
  std::uint64_t count_ = 0;
};

/// With its first bit lowest, ready for a BitWriter.
struct Codeword {
  std::uint32_t bits = 0;
  std::uint32_t length = 0;
};

/// What one half of a Token is written as.
struct TokenCode {
  std::uint32_t bits;
  std::uint16_t length;
  std::uint16_t with_extra;  ///< of a distance, whose extra bits the token has
};
using TokenCodes = std::array<TokenCode, Token::kEntries>;

void put_literals(BitWriter& out, const TokenCodes& codes, std::span<const std::byte> literals);
/// `covered` are the bytes that the tokens stand for.
void put_tokens(BitWriter& out, const TokenCodes& codes, std::span<const Token> tokens,
                std::span<const std::byte> covered);

/// For the green, the red and the blue of a pixel, which are written in this order.
using ColourCodes = std::array<const Codeword*, 3>;
void put_colours(BitWriter& out, ColourCodes codes, std::span<const std::uint32_t> pixels);

}  // namespace talus::kernels
