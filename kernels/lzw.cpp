// Between two clear codes LZW's widths are fixed, so a vector of codes can be unpacked at once. In
// the low bytes of surveyed floats nearly all stand for strings of up to three bytes. Such a string
// fits in a word with its length, so one gather decodes the vector, and its bytes are then packed.

#include "kernels/lzw.h"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lzw.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

// Elsewhere, to gather words and to pack bytes takes longer than to decode code by code.
bool has_lzw_vectors() { return HWY_TARGET == HWY_AVX3_DL; }

#if HWY_TARGET != HWY_AVX3_DL

void take_short_strings(LzwState& /*state*/, std::uint32_t /*width*/) {}

#else

using Lanes = Tag<std::uint32_t>;
using Codes = hn::Vec<Lanes>;
constexpr std::uint32_t kLanes = hn::MaxLanes(Lanes());

/// Gives each lane a code, from bytes in which the first begins at a certain bit. Bytes can only be
/// shuffled within 128 bits, so each four lanes first get the words that their codes lie in.
class Unpacker {
 public:
  Unpacker(std::uint32_t width, std::uint32_t first_bit)
      : spare_bits_(static_cast<int>(32 - width)) {
    const Lanes d;
    const Codes lane = hn::Iota(d, 0);
    const auto bit_of = [&](Codes number) HWY_ATTR {
      return hn::Add(hn::Mul(number, hn::Set(d, width)), hn::Set(d, first_bit));
    };
    const Codes three = hn::Set(d, 3);
    const Codes first_word = hn::ShiftRight<5>(bit_of(hn::AndNot(three, lane)));
    const Codes byte = hn::Sub(hn::ShiftRight<3>(bit_of(lane)), hn::ShiftLeft<2>(first_word));
    words_ = hn::Add(first_word, hn::And(lane, three));
    bytes_ = hn::Add(hn::Mul(byte, hn::Set(d, 0x01010101)), hn::Set(d, 0x00010203));
    bits_ = hn::And(bit_of(lane), hn::Set(d, 7));
  }

  HWY_INLINE Codes operator()(const std::byte* in) const {
    const Lanes d;
    const Codes words = hn::TableLookupLanes(load(d, in), hn::IndicesFromVec(d, words_));
    return hn::ShiftRightSame(hn::Shl(hn::TableLookupBytes(words, bytes_), bits_), spare_bits_);
  }

 private:
  Codes words_;
  Codes bytes_;
  Codes bits_;
  int spare_bits_;
};

/// Each lane and all before it.
HWY_INLINE Codes running_sums(Codes sums) {
  const Lanes d;
  const Codes lane = hn::Iota(d, 0);
#pragma GCC unroll 4
  for (std::uint32_t step = 1; step < kLanes; step *= 2) {
    const Codes from = hn::And(hn::Sub(lane, hn::Set(d, step)), hn::Set(d, kLanes - 1));
    sums =
        hn::Add(sums, hn::IfThenZeroElse(hn::FirstN(d, step),
                                         hn::TableLookupLanes(sums, hn::IndicesFromVec(d, from))));
  }
  return sums;
}

/// A short string as one word: up to three bytes, and above them its length.
constexpr std::uint32_t kLongestShort = 3;
constexpr std::uint32_t kLengthOne = 1U << 24;

HWY_INLINE std::uint32_t short_string(const std::byte* start, std::uint32_t size) {
  std::uint32_t word = 0;
  std::memcpy(&word, start, sizeof(word));
  size = std::min(size, kLongestShort + 1);
  return (word & ((1U << 8 * std::min(size, kLongestShort)) - 1)) | size * kLengthOne;
}

void take_short_strings(LzwState& state, std::uint32_t width) {
  std::byte* const out = state.out.data();
  std::uint32_t* const starts = state.starts.data();
  std::uint32_t* const shorts = state.shorts.data();
  const std::size_t first = state.entry;
  std::size_t length = state.length;
  const std::size_t vectors =
      std::min({((1U << width) - first) / kLanes, (state.out.size() - length) / sizeof(Codes),
                (state.in.size() - state.bit / 8) / sizeof(Codes)});
  if (vectors == 0) return;
  for (std::uint32_t& entry = state.listed; entry < first - 1; ++entry) {
    shorts[entry] = entry < LzwState::kClear ? entry | kLengthOne
                    : entry < LzwState::kFirstEntry
                        ? UINT32_MAX
                        : short_string(out + starts[entry], starts[entry + 1] - starts[entry] + 1);
  }

  const Lanes d;
  const hn::Repartition<std::uint8_t, Lanes> bytes;
  const auto number = [&](std::size_t value)
                          HWY_ATTR { return hn::Set(d, static_cast<std::uint32_t>(value)); };
  const auto turn =
      hn::IndicesFromVec(d, hn::And(hn::Sub(hn::Iota(d, 0), number(1)), number(kLanes - 1)));
  const Unpacker unpack(width, state.bit % 8);
  const std::byte* in = &state.in[state.bit / 8];
  Codes turned = number(short_string(out + starts[first - 1],
                                     static_cast<std::uint32_t>(length) - starts[first - 1]));
  std::size_t entry = first;
  for (; entry < first + vectors * kLanes; entry += kLanes, in += kLanes * width / 8) {
    const Codes codes = unpack(in);
    if (!hn::AllTrue(d, hn::Lt(codes, number(entry - 1)))) break;
    const Codes strings =
        hn::GatherIndex(d, shorts, hn::BitCast(hn::RebindToSigned<Lanes>(), codes));
    const Codes sizes = hn::ShiftRight<24>(strings);
    if (!hn::AllTrue(d, hn::Lt(sizes, number(kLongestShort + 1)))) break;

    // An entry is the string before, and the first byte of this one.
    const Codes carried = std::exchange(turned, hn::TableLookupLanes(strings, turn));
    const Codes before = hn::IfThenElse(hn::FirstN(d, 1), carried, turned);
    const Codes last =
        hn::Shl(hn::And(strings, number(0xFF)), hn::And(hn::ShiftRight<21>(before), number(24)));
    hn::StoreU(hn::Add(hn::OrAnd(before, last, number(kLengthOne - 1)), number(kLengthOne)), d,
               shorts + entry - 1);
    hn::StoreU(hn::Add(hn::Sub(running_sums(sizes), sizes), number(length)), d, starts + entry);

    const auto is_used = hn::Lt(hn::BitCast(bytes, number(0x03020100)),
                                hn::BitCast(bytes, hn::Mul(sizes, number(0x01010101))));
    store(hn::Compress(hn::BitCast(bytes, strings), is_used), bytes, out + length);
    length += hn::CountTrue(bytes, is_used);
  }
  state.entry = static_cast<std::uint32_t>(entry);
  state.listed = state.entry - 1;
  state.length = static_cast<std::uint32_t>(length);
  state.bit += (entry - first) * width;
}

#endif

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(has_lzw_vectors);
HWY_EXPORT(take_short_strings);

bool decodes_lzw_in_vectors() { return HWY_DYNAMIC_DISPATCH(has_lzw_vectors)(); }

void decode_short_strings(LzwState& state, std::uint32_t width) {
  HWY_DYNAMIC_DISPATCH(take_short_strings)(state, width);
}

}  // namespace talus::kernels
#endif
