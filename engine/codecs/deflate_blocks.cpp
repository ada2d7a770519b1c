#include "codecs/deflate_blocks.h"

#include <algorithm>

namespace talus {
namespace {

constexpr std::uint32_t kEndOfBlock = 256;
constexpr std::uint32_t kDistanceSymbols = 30;

kernels::Magnitude length_magnitude(std::uint32_t above_least) {
  if (above_least == kernels::kLongestMatch - 3) return {285, 0};
  const auto [symbol, extra_bits] = kernels::magnitude_of(above_least, 2);
  return {kEndOfBlock + 1 + symbol, extra_bits};
}

void drop_unused_end(HuffmanCode& code) {
  while (code.back().length == 0) code.pop_back();
}

/// Most symbols are the same few, and a single counter would have to wait for itself.
class Histogram {
 public:
  void add(Bytes literals) {
    for (; literals.size() >= kTables; literals = literals.subspan(kTables)) {
      for (std::size_t i = 0; i < kTables; ++i)
        ++tables_[i][std::to_integer<std::size_t>(literals[i])];
    }
    for (const std::byte byte : literals) ++tables_[0][std::to_integer<std::size_t>(byte)];
  }

  void add(std::span<const Token> tokens, Bytes covered) {
    for (std::size_t turn = 0; const Token token : tokens) {
      if (token.is_noise()) {
        add(covered.subspan(token.extra, Token::kNoiseBytes));
      } else {
        ++tables_[turn][token.first()];
        ++tables_[turn + 1][token.second()];
        turn ^= 2;
      }
    }
  }

  [[nodiscard]] auto counts() const {
    auto sums = tables_[0];
    for (const auto& table : std::span(tables_).subspan(1)) {
      for (std::size_t symbol = 0; symbol < sums.size(); ++symbol) sums[symbol] += table[symbol];
    }
    return sums;
  }

 private:
  static constexpr std::size_t kTables = 4;
  std::array<std::array<std::uint32_t, Token::kEntries>, kTables> tables_{};
};

}  // namespace

DeflateCode::DeflateCode(std::span<const Token> tokens, Bytes covered) {
  Histogram histogram;
  histogram.add(tokens, covered);
  build(histogram.counts());
}

DeflateCode::DeflateCode(Bytes literals) {
  Histogram histogram;
  histogram.add(literals);
  build(histogram.counts());
}

void DeflateCode::build(const Counts& counts) {
  std::array<std::uint32_t, 286> symbol_counts{};
  std::copy_n(counts.begin(), kEndOfBlock, symbol_counts.begin());
  symbol_counts[kEndOfBlock] = 1;
  for (std::uint32_t i = 0; i < 256; ++i)
    symbol_counts[length_magnitude(i).symbol] += counts[Token::kLengths + i];
  HuffmanCode symbols = huffman_code(symbol_counts);
  HuffmanCode distances =
      huffman_code(std::span(counts).subspan(Token::kDistances, kDistanceSymbols));

  const auto entry = [](std::uint32_t bits, std::uint32_t length, std::uint32_t extra_bits) {
    return kernels::TokenCode{bits, static_cast<std::uint16_t>(length),
                              static_cast<std::uint16_t>(length + extra_bits)};
  };
  for (std::uint32_t i = 0; i < 256; ++i) {
    entries_[i] = entry(symbols[i].bits, symbols[i].length, 0);
    const auto [symbol, extra_bits] = length_magnitude(i);
    const Codeword word = symbols[symbol];
    entries_[Token::kLengths + i] = entry(word.bits | (i & ((1U << extra_bits) - 1)) << word.length,
                                          word.length + extra_bits, 0);
  }
  for (std::uint32_t i = 0; i < kDistanceSymbols; ++i)
    entries_[Token::kDistances + i] =
        entry(distances[i].bits, distances[i].length, std::max(i / 2, 1U) - 1);
  end_ = symbols[kEndOfBlock];
  content_bits_ = end_.length;
  for (std::size_t i = 0; i < counts.size(); ++i)
    content_bits_ += std::uint64_t{counts[i]} * entries_[i].with_extra;

  constexpr std::uint64_t kDynamicCodes = 2;
  drop_unused_end(symbols);
  drop_unused_end(distances);
  BitWriter header(header_);
  header.put(kDynamicCodes, 2);
  header.put(symbols.size() - 257, 5);
  header.put(distances.size() - 1, 5);
  symbols.insert(symbols.end(), distances.begin(), distances.end());
  const CodeLengths lengths(symbols);
  lengths.put_own_code(header, {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15});
  lengths.put_runs(header);
  header_bits_ = header.bits_in(header_);
}

void DeflateCode::put_header(BitWriter& out, bool is_last) const {
  out.put(is_last ? 1 : 0, 1);
  for (std::uint64_t done = 0; done < header_bits_; done += BitWriter::kMostBits) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &header_[done / 8], BitWriter::kMostBits / 8);
    out.put(bits, std::min<std::uint64_t>(header_bits_ - done, BitWriter::kMostBits));
  }
}

void DeflateCode::put_block(BitWriter& out, std::span<const Token> tokens, Bytes covered,
                            bool is_last) const {
  put_header(out, is_last);
  kernels::put_tokens(out, entries_, tokens, covered);
  out.put(end_.bits, end_.length);
}

void DeflateCode::put_block(BitWriter& out, Bytes literals, bool is_last) const {
  put_header(out, is_last);
  kernels::put_literals(out, entries_, literals);
  out.put(end_.bits, end_.length);
}

void put_stored_blocks(BitWriter& out, Bytes bytes, bool is_last) {
  do {
    const Bytes block = bytes.first(std::min<std::size_t>(bytes.size(), 0xFFFF));
    bytes = bytes.subspan(block.size());
    out.put(is_last && bytes.empty() ? 1 : 0, 3);
    out.align();
    out.put(block.size() | (block.size() ^ 0xFFFF) << 16, 32);
    out.put_bytes(block);
  } while (!bytes.empty());
}

}  // namespace talus
