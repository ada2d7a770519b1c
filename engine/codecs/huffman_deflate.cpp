#include "codecs/huffman_deflate.h"

#include <libdeflate.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>
#include <numeric>
#include <vector>

namespace talus {
namespace {

constexpr std::size_t kEndOfBlock = 256;
constexpr std::size_t kSymbols = 257;
/// Four codes and the seven bits that may be pending then fit in one word.
constexpr std::uint32_t kLongestCode = 14;
/// A block's table takes 140 bytes.
constexpr std::size_t kHuffmanBlock = 96 * kKiB;

using PerSymbol = std::array<std::uint32_t, kSymbols>;

PerSymbol count_symbols(Bytes block) {
  // Most bytes are the same few, and one counter would have to wait for itself.
  constexpr std::size_t kTables = 6;
  std::array<std::array<std::uint32_t, 256>, kTables> tables{};
  for (; block.size() >= kTables; block = block.subspan(kTables)) {
    for (std::size_t i = 0; i < kTables; ++i) ++tables[i][std::to_integer<std::size_t>(block[i])];
  }
  PerSymbol counts{};
  for (const std::byte byte : block) ++counts[std::to_integer<std::size_t>(byte)];
  for (const auto& table : tables)
    std::transform(table.begin(), table.end(), counts.begin(), counts.begin(), std::plus());
  counts[kEndOfBlock] = 1;
  return counts;
}

/// Huffman's tree, built from two queues that are in order. While it is too deep, the rarest
/// symbols are made to count for more.
PerSymbol code_lengths(const PerSymbol& counts) {
  std::vector<std::size_t> symbols;
  for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) {
    if (counts[symbol] > 0 || symbol == 0) symbols.push_back(symbol);
  }
  std::ranges::sort(symbols, {},
                    [&](std::size_t symbol) { return counts[symbol] * kSymbols + symbol; });
  const std::size_t leaves = symbols.size();
  for (std::uint32_t least = 1;; least *= 2) {
    std::array<std::uint32_t, 2 * kSymbols> weight{};
    std::array<std::size_t, 2 * kSymbols> parent{};
    for (std::size_t leaf = 0; leaf < leaves; ++leaf)
      weight[leaf] = std::max(counts[symbols[leaf]], least);
    for (std::size_t node = leaves, leaf = 0, inner = leaves; node < 2 * leaves - 1; ++node) {
      for (int side = 0; side < 2; ++side) {
        const std::size_t child =
            leaf < leaves && (inner == node || weight[leaf] <= weight[inner]) ? leaf++ : inner++;
        weight[node] += weight[child];
        parent[child] = node;
      }
    }
    std::array<std::uint32_t, 2 * kSymbols> depth{};
    for (std::size_t node = 2 * leaves - 2; node-- > 0;) depth[node] = depth[parent[node]] + 1;
    if (std::ranges::max(depth) > kLongestCode) continue;
    PerSymbol lengths{};
    for (std::size_t leaf = 0; leaf < leaves; ++leaf) lengths[symbols[leaf]] = depth[leaf];
    return lengths;
  }
}

/// DEFLATE sends a code's highest bit first, into bytes that fill from their lowest.
std::uint32_t reversed(std::uint32_t code, std::uint32_t length) {
  std::uint32_t bits = 0;
  for (; length > 0; --length, code >>= 1) bits = bits << 1 | (code & 1);
  return bits;
}

PerSymbol canonical_codes(const PerSymbol& lengths) {
  PerSymbol codes{};
  for (std::uint32_t length = 1, next = 0; length <= kLongestCode; ++length, next <<= 1) {
    for (std::size_t symbol = 0; symbol < kSymbols; ++symbol) {
      if (lengths[symbol] == length) codes[symbol] = reversed(next++, length);
    }
  }
  return codes;
}

/// Each `put` stores a whole word, so the room must be 8 bytes longer than what is written.
struct BitWriter {
  void put(std::uint64_t bits, std::uint64_t length) {
    pending |= bits << count;
    count += length;
    std::memcpy(room.data(), &pending, sizeof(pending));
    room = room.subspan(count / 8);
    pending >>= count / 8 * 8;
    count %= 8;
  }

  MutableBytes room;
  std::uint64_t pending = 0;
  std::uint64_t count = 0;
};

/// The lengths themselves are sent with a fixed code: four bits for each of 0 to 15, and no runs.
void put_table(BitWriter& out, const PerSymbol& lengths, bool is_last) {
  constexpr std::uint64_t kDynamicCodes = 2;
  out.put(is_last ? 1 : 0, 1);
  out.put(kDynamicCodes, 2);
  out.put(kSymbols - 257, 5);
  out.put(2 - 1, 5);  // two distance codes, which no symbol uses
  out.put(19 - 4, 4);
  for (int index = 0; index < 19; ++index) out.put(index < 3 ? 0 : 4, 3);
  for (const std::uint32_t length : lengths) out.put(reversed(length, 4), 4);
  for (int distance = 0; distance < 2; ++distance) out.put(reversed(1, 4), 4);
}

/// By value, so that the writer stays in registers.
BitWriter put_block(BitWriter out, Bytes block, bool is_last) {
  const PerSymbol lengths = code_lengths(count_symbols(block));
  const PerSymbol codes = canonical_codes(lengths);
  put_table(out, lengths, is_last);
  BitWriter bits = out;
  for (; block.size() >= 4; block = block.subspan(4)) {
    std::uint64_t word = 0;
    std::uint64_t length = 0;
    for (std::size_t i = 4; i-- > 0;) {
      const auto symbol = std::to_integer<std::size_t>(block[i]);
      word = word << lengths[symbol] | codes[symbol];
      length += lengths[symbol];
    }
    bits.put(word, length);
  }
  for (const std::byte byte : block)
    bits.put(codes[std::to_integer<std::size_t>(byte)],
             lengths[std::to_integer<std::size_t>(byte)]);
  bits.put(codes[kEndOfBlock], lengths[kEndOfBlock]);
  return bits;
}

}  // namespace

Bytes huffman_deflate(Bytes in, Buffer& out) {
  constexpr std::uint64_t kZlibHeader = 0x0178;
  // A code of 9 bits for every symbol is always possible, and flattening the tree costs less than
  // one more.
  const std::size_t blocks = std::max<std::size_t>(1, divide_up(in.size(), kHuffmanBlock));
  BitWriter writer{out.reset(in.size() / 4 * 5 + 256 * blocks)};
  writer.put(kZlibHeader, 16);
  Bytes rest = in;
  for (std::size_t left = blocks; left > 0; --left) {
    const Bytes block = rest.first(rest.size() / left);
    writer = put_block(writer, block, left == 1);
    rest = rest.subspan(block.size());
  }
  writer.put(0, (8 - writer.count) % 8);
  writer.put(__builtin_bswap32(libdeflate_adler32(1, in.data(), in.size())), 32);
  return out.resize(out.size() - writer.room.size());
}

}  // namespace talus
