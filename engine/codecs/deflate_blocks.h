// The blocks of a DEFLATE stream, from literals and matches.
#pragma once

#include "codecs/huffman.h"
#include "kernels/lz77.h"

namespace talus {

using kernels::Token;

/// The codes of a dynamic block.
class DeflateCode {
 public:
  DeflateCode(std::span<const Token> tokens, Bytes covered);
  /// For these literals alone.
  explicit DeflateCode(Bytes literals);

  [[nodiscard]] std::uint64_t block_bits() const { return header_bits_ + content_bits_; }

  void put_block(BitWriter& out, std::span<const Token> tokens, Bytes covered, bool is_last) const;
  void put_block(BitWriter& out, Bytes literals, bool is_last) const;

 private:
  using Counts = std::array<std::uint32_t, Token::kEntries>;

  void build(const Counts& counts);

  void put_header(BitWriter& out, bool is_last) const;

  kernels::TokenCodes entries_{};
  Codeword end_;
  std::array<std::byte, 320> header_{};
  std::uint64_t header_bits_ = 0;
  std::uint64_t content_bits_ = 0;
};

void put_stored_blocks(BitWriter& out, Bytes bytes, bool is_last);

}  // namespace talus
