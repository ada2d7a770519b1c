// Bits into bytes that fill from their lowest bit, as DEFLATE and WebP have them.
#pragma once

#include <cstring>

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

}  // namespace talus
