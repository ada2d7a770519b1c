#include "codecs/fast_deflate.h"

#include <libdeflate.h>

#include <algorithm>
#include <memory>
#include <numeric>

#include "codecs/deflate_blocks.h"

namespace talus {
namespace {

/// Below this, looking at the bytes first would take longer than libdeflate does.
constexpr std::size_t kSmallInput = 16 * kKiB;

/// A match costs some 20 bits, so the cheaper the literals, the longer it must be.
std::uint32_t key_bytes_for(Bytes in) {
  constexpr std::size_t kPlaces = 61;
  constexpr std::size_t kLength = 64;
  std::array<std::uint32_t, 256> counts{};
  std::uint64_t total = 0;
  for (std::size_t place = 0; place < kPlaces; ++place) {
    const Bytes some = in.subspan((in.size() - kLength) / kPlaces * place + place % 7 * 9, kLength);
    // Neither a void, which matches with any key, nor noise, which never does, has a say.
    const auto echoes = std::inner_product(some.begin() + 4, some.end(), some.begin(),
                                           std::size_t{0}, std::plus(), std::equal_to());
    if (echoes == kLength - 4 || echoes < 3) continue;
    for (const std::byte byte : some) ++counts[std::to_integer<std::size_t>(byte)];
    total += kLength;
  }
  const std::uint64_t tenths =
      10 * bits_with(huffman_code(counts), counts) / std::max<std::uint64_t>(total, 1);
  return tenths > 46 ? 4 : tenths > 26 ? 6 : 8;
}

void put_with_matches(BitWriter& out, Bytes in, bool ends) {
  constexpr std::size_t kTokensInBlock = 24 * kKiB;
  const auto search = std::make_unique<kernels::MatchSearch>();
  search->in = in;
  search->key_bytes = key_bytes_for(in);
  const Buffer room(kTokensInBlock * sizeof(Token));
  while (search->position < in.size()) {
    const Bytes rest = in.subspan(search->position);
    const auto tokens = as_span_of<Token>(room.bytes())
                            .first(find_matches(*search, as_span_of<Token>(room.bytes())));
    const Bytes covered = rest.first(rest.size() - (in.size() - search->position));
    const bool is_last = ends && covered.size() == rest.size();
    const DeflateCode code(tokens, covered);
    code.block_bits() < 8 * covered.size() ? code.put_block(out, tokens, covered, is_last)
                                           : put_stored_blocks(out, covered, is_last);
  }
}

void put_as_literals(BitWriter& out, Bytes in, bool ends) {
  constexpr std::size_t kLiteralsInBlock = 96 * kKiB;
  for (std::size_t left = std::max<std::size_t>(1, divide_up(in.size(), kLiteralsInBlock));
       left > 0; --left) {
    const Bytes block = in.first(in.size() / left);
    in = in.subspan(block.size());
    const DeflateCode code(block);
    code.block_bits() < 8 * block.size() ? code.put_block(out, block, ends && left == 1)
                                         : put_stored_blocks(out, block, ends && left == 1);
  }
}

}  // namespace

Bytes fast_deflate(Framing framing, Bytes in, Search search, Buffer& out) {
  constexpr std::uint64_t kZlibHeader = 0x0178;
  if (in.size() < kSmallInput && search == Search::repeats) return deflate(framing, 1, in, out);
  // No way of writing takes more than storing does.
  BitWriter writer(out.reset(in.size() + in.size() / 1024 + 64));
  if (framing == Framing::zlib) writer.put(kZlibHeader, 16);
  const bool ends = framing != Framing::piece;
  search == Search::repeats ? put_with_matches(writer, in, ends)
                            : put_as_literals(writer, in, ends);
  if (!ends) put_stored_blocks(writer, {}, /*is_last=*/false);
  writer.align();
  if (framing == Framing::zlib)
    writer.put(__builtin_bswap32(libdeflate_adler32(1, in.data(), in.size())), 32);
  return out.resize(writer.bits_in(out.bytes()) / 8);
}

}  // namespace talus
