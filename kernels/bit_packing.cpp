// Each codeword depends on the length of the one before, and gathers are slow, so these loops are
// scalar. They are nearly all shifts by a variable, which take one step in place of three with the
// instructions that come with AVX2. So they too are compiled for each target.

#include "kernels/bit_packing.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/bit_packing.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

template <std::size_t kCount>
HWY_INLINE void pack_some(BitWriter& out, const TokenCode* codes, const std::byte* literals) {
  std::uint64_t word = 0;
  std::uint64_t length = 0;
#pragma GCC unroll 4
  for (std::size_t i = 1; i <= kCount; ++i) {
    const TokenCode& code = codes[std::to_integer<std::size_t>(literals[kCount - i])];
    word = word << code.length | code.bits;
    length += code.length;
  }
  out.put(word, length);
}

void pack_literals(BitWriter& out, const TokenCode* codes, std::span<const std::byte> literals) {
  BitWriter bits = out;
  std::size_t i = 0;
  for (; i + 4 <= literals.size(); i += 4) pack_some<4>(bits, codes, &literals[i]);
  for (; i < literals.size(); ++i) pack_some<1>(bits, codes, &literals[i]);
  out = bits;
}

void pack_tokens(BitWriter& out, const TokenCode* codes, std::span<const Token> tokens,
                 const std::byte* covered) {
  BitWriter bits = out;
  for (const Token token : tokens) {
    if (token.is_noise()) {
#pragma GCC unroll 2
      for (std::size_t i = 0; i < Token::kNoiseBytes; i += 4)
        pack_some<4>(bits, codes, covered + token.extra + i);
      continue;
    }
    const TokenCode& first = codes[token.first()];
    const TokenCode& second = codes[token.second()];
    bits.put(
        (std::uint64_t{token.extra} << second.length | second.bits) << first.length | first.bits,
        first.length + second.with_extra);
  }
  out = bits;
}

void pack_colours(BitWriter& out, ColourCodes codes, std::span<const std::uint32_t> pixels) {
  BitWriter bits = out;
  const auto [greens, reds, blues] = codes;
  for (const std::uint32_t pixel : pixels) {
    const Codeword& green = greens[pixel >> 8 & 0xFF];
    const Codeword& red = reds[pixel >> 16 & 0xFF];
    const Codeword& blue = blues[pixel & 0xFF];
    bits.put((std::uint64_t{blue.bits} << red.length | red.bits) << green.length | green.bits,
             green.length + red.length + blue.length);
  }
  out = bits;
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(pack_literals);
HWY_EXPORT(pack_tokens);
HWY_EXPORT(pack_colours);

void put_literals(BitWriter& out, const TokenCodes& codes, std::span<const std::byte> literals) {
  HWY_DYNAMIC_DISPATCH(pack_literals)(out, codes.data(), literals);
}

void put_tokens(BitWriter& out, const TokenCodes& codes, std::span<const Token> tokens,
                std::span<const std::byte> covered) {
  HWY_DYNAMIC_DISPATCH(pack_tokens)(out, codes.data(), tokens, covered.data());
}

void put_colours(BitWriter& out, ColourCodes codes, std::span<const std::uint32_t> pixels) {
  HWY_DYNAMIC_DISPATCH(pack_colours)(out, codes, pixels);
}

}  // namespace talus::kernels
#endif
