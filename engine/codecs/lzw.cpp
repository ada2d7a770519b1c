// Each entry of LZW's table is a string that was just decoded, and the first byte of the next one.
// Those lie side by side in the output. So the table only needs to say where each string began:
// entry N is the output from start N up to and including start N + 1, and decoding it is one copy.
#include "codecs/lzw.h"

#include <array>
#include <bit>
#include <cstring>

namespace talus {
namespace {

constexpr std::uint32_t kClear = 256;
constexpr std::uint32_t kEnd = 257;
constexpr std::uint32_t kFirstEntry = 258;
constexpr std::uint32_t kNarrowest = 9;
constexpr std::uint32_t kWidest = 12;
/// As libtiff does, this allows for writers that go on for a while before they clear a full table.
constexpr std::uint32_t kMostEntries = 5120;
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
  LzwDecoder(Bytes in, MutableBytes out) : in_(in), out_(out) {
    // Literals come out one byte long, and the two control codes far too long for a stride.
    std::fill_n(starts_.begin(), kEnd, 0);
    starts_[kEnd] = 1U << 31;
  }

  LzwStream decode() {
    for (bool is_cleared = false;; is_cleared = true) {
      const std::uint32_t width = std::min<std::uint32_t>(std::bit_width(entry_), kWidest);
      if (is_cleared && (out_.size() > length_ ? hurry<true>(width) : hurry<false>(width)))
        continue;
      if (bit_ + width > 8 * in_.size())
        return {cleared_at_ + length_, LzwStream::End::end_of_input};
      const std::uint32_t code = take_code(width);
      if (code == kEnd) return {cleared_at_ + length_, LzwStream::End::end_code};
      if (code == kClear) {
        clear();
      } else if (is_cleared && code < entry_ && entry_ < kMostEntries) {
        put_carefully(code);
      } else {
        return {cleared_at_ + length_, LzwStream::End::bad_code};
      }
    }
  }

 private:
  /// Decodes codes of this width for as long as they need no care. True if the width has run out.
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
    const std::byte* const in = in_.data();
    std::byte* const out = out_.data();
    const std::size_t in_size = in_.size();
    const std::size_t room = out_.size();
    std::uint32_t* const starts = starts_.data();
    std::size_t entry = entry_;
    std::size_t length = length_;
    std::size_t bit = bit_;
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
    while (entry + kInWord <= 1U << kWidth && bit / 8 + sizeof(std::uint64_t) <= in_size &&
           (!kWrites || length + kInWord * kStride <= room) && put_word()) {
    }
    const bool has_run_out = entry != entry_ && entry == 1U << kWidth;
    entry_ = static_cast<std::uint32_t>(entry);
    length_ = static_cast<std::uint32_t>(length);
    bit_ = bit;
    return has_run_out;
  }

  std::uint32_t take_code(std::uint32_t width) {
    std::uint32_t bits = 0;
    for (std::size_t i = bit_ / 8; i < bit_ / 8 + 3; ++i)
      bits = bits << 8 | (i < in_.size() ? std::to_integer<std::uint32_t>(in_[i]) : 0);
    bits = bits >> (24 - width - bit_ % 8) & ((1U << width) - 1);
    bit_ += width;
    return bits;
  }

  void put_carefully(std::uint32_t code) {
    starts_[entry_++] = length_;
    const std::uint32_t start = starts_[code];
    const std::uint32_t size = starts_[code + 1] - start + 1;
    for (std::size_t i = 0; i < size && length_ + i < out_.size(); ++i)
      out_[length_ + i] = code < kClear ? kLiterals[code] : out_[start + i];
    length_ += size;
  }

  void clear() {
    out_ = out_.subspan(std::min<std::size_t>(length_, out_.size()));
    cleared_at_ += length_;
    length_ = 0;
    entry_ = kFirstEntry;
  }

  Bytes in_;
  std::size_t bit_ = 0;
  std::uint64_t cleared_at_ = 0;
  // These count from the last clear code, so they stay far below 32 bits.
  MutableBytes out_;
  std::uint32_t length_ = 0;
  std::uint32_t entry_ = kFirstEntry;
  std::array<std::uint32_t, kMostEntries> starts_;
};

}  // namespace

LzwStream decode_lzw(Bytes in, MutableBytes out) { return LzwDecoder(in, out).decode(); }

}  // namespace talus
