#include "codecs/huffman.h"

#include <algorithm>
#include <numeric>

namespace talus {
namespace {

/// Huffman's tree, built from two queues that are in order: the leaves, and the nodes made so far.
std::vector<std::uint32_t> depths_of(std::vector<std::uint64_t> weights) {
  const std::size_t leaves = weights.size();
  weights.resize(2 * leaves - 1);
  std::vector<std::uint32_t> parent(weights.size());
  for (std::size_t node = leaves, leaf = 0, inner = leaves; node < weights.size(); ++node) {
    for (int side = 0; side < 2; ++side) {
      const std::size_t child =
          leaf < leaves && (inner == node || weights[leaf] <= weights[inner]) ? leaf++ : inner++;
      weights[node] += weights[child];
      parent[child] = static_cast<std::uint32_t>(node);
    }
  }
  std::vector<std::uint32_t> depths(weights.size());
  for (std::size_t node = weights.size() - 1; node-- > 0;) depths[node] = depths[parent[node]] + 1;
  depths.resize(leaves);
  return depths;
}

std::uint32_t reversed(std::uint32_t bits, std::uint32_t length) {
  bits = (bits & 0x5555) << 1 | (bits >> 1 & 0x5555);
  bits = (bits & 0x3333) << 2 | (bits >> 2 & 0x3333);
  bits = (bits & 0x0F0F) << 4 | (bits >> 4 & 0x0F0F);
  return ((bits & 0xFF) << 8 | bits >> 8) >> (16 - length);
}

void assign_bits(HuffmanCode& code) {
  std::array<std::uint32_t, kLongestCodeword + 2> next{};
  for (const Codeword& word : code) next[word.length + 1] += word.length > 0 ? 1 : 0;
  for (std::size_t length = 1; length < next.size(); ++length)
    next[length] = 2 * (next[length] + next[length - 1]);
  for (Codeword& word : code) {
    if (word.length > 0) word.bits = reversed(next[word.length]++, word.length);
  }
}

}  // namespace

HuffmanCode huffman_code(std::span<const std::uint32_t> counts, std::uint32_t longest) {
  constexpr std::uint32_t kSymbolBits = 16;
  std::vector<std::uint64_t> leaves;  // a count, and then its symbol
  for (std::size_t symbol = 0; symbol < counts.size(); ++symbol) {
    if (counts[symbol] > 0) leaves.push_back(std::uint64_t{counts[symbol]} << kSymbolBits | symbol);
  }
  for (std::size_t symbol = 0; leaves.size() < 2; ++symbol) {
    if (counts[symbol] == 0) leaves.push_back(symbol);
  }
  std::ranges::sort(leaves);
  // While the tree is too deep, the rarest symbols are made to count for more.
  const std::uint64_t total = std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  for (std::uint64_t least = 1 + (total >> (longest + 1));; least *= 2) {
    std::vector<std::uint64_t> weights(leaves.size());
    std::ranges::transform(leaves, weights.begin(), [&](std::uint64_t leaf) {
      return std::max(leaf >> kSymbolBits, least);
    });
    const std::vector<std::uint32_t> depths = depths_of(std::move(weights));
    if (std::ranges::max(depths) > longest) continue;
    HuffmanCode code(counts.size());
    for (std::size_t i = 0; i < leaves.size(); ++i)
      code[leaves[i] % (1U << kSymbolBits)].length = depths[i];
    assign_bits(code);
    return code;
  }
}

std::uint64_t bits_with(const HuffmanCode& code, std::span<const std::uint32_t> counts) {
  std::uint64_t bits = 0;
  for (std::size_t symbol = 0; symbol < code.size(); ++symbol)
    bits += std::uint64_t{counts[symbol]} * code[symbol].length;
  return bits;
}

CodeLengths::CodeLengths(std::span<const Codeword> code) {
  constexpr std::uint32_t kRepeat = 16;
  constexpr std::uint32_t kFewZeros = 17;
  constexpr std::uint32_t kManyZeros = 18;
  for (std::uint32_t previous = 0; !code.empty();) {
    const std::uint32_t length = code[0].length;
    const auto same = code.first(std::min<std::size_t>(code.size(), length == 0 ? 138 : 6));
    auto count = static_cast<std::uint32_t>(
        std::ranges::find_if(same, [&](Codeword word) { return word.length != length; }) -
        same.begin());
    if (count < 3 || (length != 0 && length != previous)) {
      runs_.push_back({length});
      count = 1;
    } else if (length != 0) {
      runs_.push_back({kRepeat, {count - 3, 2}});
    } else {
      runs_.push_back(count < 11 ? Run{kFewZeros, {count - 3, 3}}
                                 : Run{kManyZeros, {count - 11, 7}});
    }
    previous = length;
    code = code.subspan(count);
  }
  std::array<std::uint32_t, OutputOrder().size()> counts{};
  for (const Run& run : runs_) ++counts[run.symbol];
  code_ = huffman_code(counts, 7);
}

void CodeLengths::put_own_code(BitWriter& out, const OutputOrder& order) const {
  std::size_t count = order.size();
  while (count > 4 && code_[order[count - 1]].length == 0) --count;
  out.put(count - 4, 4);
  for (const std::uint8_t symbol : std::span(order).first(count)) out.put(code_[symbol].length, 3);
}

void CodeLengths::put_runs(BitWriter& out) const {
  for (const Run& run : runs_) {
    const Codeword word = code_[run.symbol];
    out.put(word.bits | run.extra.bits << word.length, word.length + run.extra.length);
  }
}

}  // namespace talus
