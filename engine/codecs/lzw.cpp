// Each entry of LZW's table is a string that was just decoded, and the first byte of the next one.
// Those lie side by side in the output. So the table only needs to say where each string began:
// entry N is the output from start N up to and including start N + 1, and decoding it is one copy.
#include "codecs/lzw.h"

#include <array>
#include <bit>
#include <cstring>

#include "kernels/lzw.h"

namespace talus {
namespace {

constexpr std::uint32_t kClear = kernels::LzwState::kClear;
constexpr std::uint32_t kFirstEntry = kernels::LzwState::kFirstEntry;
constexpr std::uint32_t kMostEntries = kernels::LzwState::kMostEntries;
constexpr std::uint32_t kEnd = 257;

constexpr std::uint32_t kNarrowest = 9;
constexpr std::uint32_t kWidest = 12;

/// Short strings are copied as this many bytes, whatever their length.
constexpr std::size_t kStride = 16;

constexpr auto kLiterals = [] {
  std::array<std::byte, kClear + kStride> bytes{};
  for (std::size_t i = 0; i < kClear; ++i) bytes[i] = static_cast<std::byte>(i);
  return bytes;
}();

void copy_stride(const std::byte* from, std::byte* to) {
  std::array<std::byte, kStride> bytes;  // the two may overlap
  std::memcpy(bytes.data(), from, kStride);
  std::memcpy(to, bytes.data(), kStride);
}

class LzwDecoder {
 public:
  LzwDecoder(Bytes stream, MutableBytes room) {
    state_.in = stream;
    state_.out = room;
    // Literals come out one byte long, and the two control codes far too long for a stride.
    std::fill_n(state_.starts.begin(), kEnd, 0);
    state_.starts[kEnd] = 1U << 31;
  }

  LzwStream decode() {
    for (bool is_cleared = false;; is_cleared = true) {
      const std::uint32_t width = std::min<std::uint32_t>(std::bit_width(state_.entry), kWidest);
      if (is_cleared &&
          (state_.out.size() > state_.length ? hurry<true>(width) : hurry<false>(width)))
        continue;
      if (state_.bit + width > 8 * state_.in.size())
        return {cleared_at_ + state_.length, LzwStream::End::end_of_input};
      const std::uint32_t code = take_code(width);
      if (code == kEnd) return {cleared_at_ + state_.length, LzwStream::End::end_code};
      if (code == kClear) {
        clear();
      } else if (is_cleared && code < state_.entry && state_.entry < kMostEntries) {
        put_carefully(code);
      } else {
        return {cleared_at_ + state_.length, LzwStream::End::bad_code};
      }
    }
  }

 private:
  /// Decodes codes of this width for as long as they need no care. True if more may follow so.
  template <bool kWrites>
  bool hurry(std::uint32_t width) {
    switch (width) {
      case kNarrowest: return hurry<kWrites, kNarrowest>();
      case 10: return hurry<kWrites, 10>();
      case 11: return hurry<kWrites, 11>();
      default: return hurry<kWrites, kWidest>();
    }
  }

  template <bool kWrites, std::uint32_t kWidth>
  bool hurry() {
    constexpr std::uint32_t kInWord = 4;
    const std::byte* const in = state_.in.data();
    std::byte* const out = state_.out.data();
    const std::size_t in_size = state_.in.size();
    const std::size_t room = state_.out.size();
    std::uint32_t* const starts = state_.starts.data();
    std::size_t entry = state_.entry;
    std::size_t length = state_.length;
    std::size_t bit = state_.bit;
    const auto put = [&](std::size_t code) {
      starts[entry] = static_cast<std::uint32_t>(length);
      if (code >= entry) [[unlikely]]
        return false;
      const std::uint32_t start = starts[code];
      const std::uint32_t size = starts[code + 1] - start + 1;
      if constexpr (kWrites) {
        if (size > kStride || code + 1 == entry) [[unlikely]] {
          if (size > kMostEntries || length + size + kInWord * kStride > room) return false;
          for (std::size_t i = 0; i < size; i += kStride)
            copy_stride(out + start + i, out + length + i);
          out[length + size - 1] = out[start + size - 1];
        } else {
          // An index, since a branch between the two would be wrong half the time.
          const std::array<const std::byte*, 2> from{&kLiterals[code % kClear], out + start};
          copy_stride(from[code >= kClear ? 1 : 0], out + length);
        }
      } else if (size > kMostEntries) [[unlikely]] {
        return false;
      }
      length += size;
      ++entry;
      bit += kWidth;
      return true;
    };
    const auto put_word = [&] {
      std::uint64_t word = 0;
      std::memcpy(&word, in + bit / 8, sizeof(word));
      word = __builtin_bswap64(word) << bit % 8;
#pragma GCC unroll 4
      for (std::uint32_t i = 1; i <= kInWord; ++i) {
        if (!put(word >> (64 - i * kWidth) & ((1U << kWidth) - 1))) return false;
      }
      return true;
    };
    // Short strings come in runs, as long ones do.
    constexpr std::size_t kLookBack = 2UL * kInWord;
    const std::size_t first_try = kWrites && has_vectors_ ? entry + kLookBack : SIZE_MAX;
    bool wants_vectors = false;
    while (!wants_vectors && entry + kInWord <= 1U << kWidth &&
           bit / 8 + sizeof(std::uint64_t) <= in_size &&
           (!kWrites || length + kInWord * kStride <= room) && put_word()) {
      wants_vectors =
          kWrites && entry >= first_try && length - starts[entry - kLookBack] <= kLookBack * 3 / 2;
    }
    const bool may_go_on = wants_vectors || (entry != state_.entry && entry == 1U << kWidth);
    state_.entry = static_cast<std::uint32_t>(entry);
    state_.length = static_cast<std::uint32_t>(length);
    state_.bit = bit;
    if (wants_vectors) kernels::decode_short_strings(state_, kWidth);
    return may_go_on;
  }

  std::uint32_t take_code(std::uint32_t width) {
    std::uint32_t bits = 0;
    for (std::size_t i = state_.bit / 8; i < state_.bit / 8 + 3; ++i)
      bits = bits << 8 | (i < state_.in.size() ? std::to_integer<std::uint32_t>(state_.in[i]) : 0);
    bits = bits >> (24 - width - state_.bit % 8) & ((1U << width) - 1);
    state_.bit += width;
    return bits;
  }

  void put_carefully(std::uint32_t code) {
    state_.starts[state_.entry++] = state_.length;
    const std::uint32_t start = state_.starts[code];
    const std::uint32_t size = state_.starts[code + 1] - start + 1;
    for (std::size_t i = 0; i < size && state_.length + i < state_.out.size(); ++i)
      state_.out[state_.length + i] = code < kClear ? kLiterals[code] : state_.out[start + i];
    state_.length += size;
  }

  void clear() {
    state_.out = state_.out.subspan(std::min<std::size_t>(state_.length, state_.out.size()));
    cleared_at_ += state_.length;
    state_.length = 0;
    state_.entry = kFirstEntry;
    state_.listed = std::min(state_.listed, kFirstEntry);
  }

  kernels::LzwState state_;
  bool has_vectors_ = kernels::decodes_lzw_in_vectors();
  std::uint64_t cleared_at_ = 0;
};

}  // namespace

LzwStream decode_lzw(Bytes in, MutableBytes out) { return LzwDecoder(in, out).decode(); }

}  // namespace talus
