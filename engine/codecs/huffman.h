// Canonical Huffman codes, and the way in which both DEFLATE and WebP send their lengths.
#pragma once

#include <array>
#include <cstring>
#include <vector>

#include "core/bytes.h"

namespace talus {

/// Each `put` stores a whole word, so the room must be 8 bytes longer than what is written. Hot
/// loops take a copy, which the compiler can keep in registers.
class BitWriter {
 public:
  static constexpr std::uint32_t kMostBits = 56;

  explicit BitWriter(MutableBytes room) : next_(room.data()) {}

  void put(std::uint64_t bits, std::uint64_t length) {
    pending_ |= bits << count_;
    count_ += length;
    std::memcpy(next_, &pending_, sizeof(pending_));
    next_ += count_ / 8;
    pending_ >>= count_ & ~std::uint64_t{7};
    count_ %= 8;
  }

  void align() { put(0, (8 - count_) % 8); }

  /// Only at the start of a byte.
  void put_bytes(Bytes bytes) {
    if (!bytes.empty()) std::memcpy(next_, bytes.data(), bytes.size());
    next_ += bytes.size();
  }

  [[nodiscard]] std::uint64_t bits_in(Bytes room) const {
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

using HuffmanCode = std::vector<Codeword>;

/// Four codewords fit in one `put`.
inline constexpr std::uint32_t kLongestCodeword = 14;

/// Symbols that never occur get no codeword, except that there are always two.
HuffmanCode huffman_code(std::span<const std::uint32_t> counts,
                         std::uint32_t longest = kLongestCodeword);

std::uint64_t bits_with(const HuffmanCode& code, std::span<const std::uint32_t> counts);

/// The lengths of a code as runs, which have a Huffman code of their own.
class CodeLengths {
 public:
  using OutputOrder = std::array<std::uint8_t, 19>;

  explicit CodeLengths(std::span<const Codeword> code);

  /// How many lengths the runs' code has in this order, and those.
  void put_own_code(BitWriter& out, const OutputOrder& order) const;
  void put_runs(BitWriter& out) const;

 private:
  struct Run {
    std::uint32_t symbol;
    Codeword extra;
  };
  std::vector<Run> runs_;
  HuffmanCode code_;
};

}  // namespace talus
