// Canonical Huffman codes, and the way in which both DEFLATE and WebP send their lengths.
#pragma once

#include <array>
#include <vector>

#include "core/bytes.h"
#include "kernels/bit_packing.h"

namespace talus {

using kernels::BitWriter;
using kernels::Codeword;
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
