#pragma once

// XXH3-128 of a long message, with nearly all of the work open to any thread.
//
// The hash adds up a block of 1,024 bytes, and then scrambles its accumulators. Only the scrambling
// depends on the blocks before. libxxhash does both in one loop, and so on one thread.

#include <vector>

#include "core/hash.h"
#include "kernels/xxh3.h"

namespace talus {

class LongHash {
 public:
  using Sums = std::vector<kernels::Xxh3Lanes>;

  /// XXH3 treats shorter messages in other ways.
  static constexpr std::uint64_t kLeastLength = 241;
  explicit LongHash(std::uint64_t length);

  /// Of the whole blocks among these bytes of the message. Threads may call it at any time.
  [[nodiscard]] Sums sum_up(std::uint64_t offset, Bytes bytes) const;
  /// Takes the next bytes, and what `sum_up` has made of exactly those.
  void add(Bytes bytes, const Sums& sums);
  /// After all bytes.
  [[nodiscard]] Digest finish() const;

 private:
  void absorb(const kernels::Xxh3Lanes& sum);

  std::uint64_t length_;
  std::uint64_t in_blocks_;  // the last block is treated otherwise, even if it is whole
  std::uint64_t added_ = 0;
  kernels::Xxh3Lanes accumulators_;
  std::vector<std::byte> unfinished_;  // a block
  std::vector<std::byte> last_stripe_;
};

}  // namespace talus
