// Undoing a predictor is a running sum. Within 16 bytes that takes four steps, each of which adds
// the vector to itself from twice as far away, and then the last pixel of the vector before is
// added to all. Shuffles move the bytes, so one loop serves every size of pixel.

#include "kernels/predictor.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/predictor.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

template <class Visit>
HWY_INLINE void with_word(std::size_t word_bytes, const Visit& visit) {
  switch (word_bytes) {
    case 1: return visit(std::uint8_t{});
    case 2: return visit(std::uint16_t{});
    case 4: return visit(std::uint32_t{});
    default: return visit(std::uint64_t{});
  }
}

#if HWY_TARGET != HWY_SCALAR
/// For each distance in bytes: the four steps, and then where each byte finds its carry.
alignas(16) inline constexpr auto kSumShuffles = [] {
  constexpr std::size_t kZero = 0x80;
  std::array<std::array<std::array<std::uint8_t, 16>, 5>, 17> all{};
  for (std::size_t distance = 1; distance <= 16; ++distance) {
    for (std::size_t i = 0; i < 16; ++i) {
      for (std::size_t step = 0; step < 4; ++step) {
        all[distance][step][i] =
            static_cast<std::uint8_t>(i >= distance << step ? i - (distance << step) : kZero);
      }
      all[distance][4][i] = static_cast<std::uint8_t>(16 - distance + i % distance);
    }
  }
  return all;
}();

/// Returns how many bytes it has done.
template <class Word>
std::size_t sum_near_words(const std::byte* in, std::byte* out, std::size_t size,
                           std::size_t distance) {
  const hn::Full128<std::uint8_t> bytes;
  const hn::Full128<Word> d;
  const auto shuffle = [&](std::size_t step) HWY_ATTR {
    return [order = hn::Load(bytes, kSumShuffles[distance][step].data()), bytes, d](auto words)
               HWY_ATTR {
                 return hn::BitCast(d, hn::TableLookupBytesOr0(hn::BitCast(bytes, words), order));
               };
  };
  const std::array shuffles{shuffle(0), shuffle(1), shuffle(2), shuffle(3), shuffle(4)};
  auto before = hn::Zero(d);
  std::size_t i = 0;
  for (; i + 16 <= size; i += 16) {
    auto sums = load(d, in + i);
    for (std::size_t step = 0; sizeof(Word) << step < 16; ++step)
      sums = hn::Add(sums, shuffles[step](sums));
    before = hn::Add(sums, shuffles[4](before));
    store(before, d, out + i);
  }
  return i;
}
#endif

void sum_row(const std::byte* in, std::byte* out, std::size_t size, std::size_t word_bytes,
             std::size_t distance) {
  with_word(word_bytes, [&]<class Word>(Word) HWY_ATTR {
    std::size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
    if (distance <= 16) i = sum_near_words<Word>(in, out, size, distance);
#endif
    if (i < distance) std::memmove(out, in, i = std::min(distance, size));
    const auto add = [&](auto d) HWY_ATTR {
      for (const std::size_t step = hn::Lanes(d) * sizeof(Word); i + step <= size; i += step)
        store(hn::Add(load(d, in + i), load(d, out + i - distance)), d, out + i);
    };
    if (distance >= 16) add(hn::CappedTag<Word, 16 / sizeof(Word)>());
    add(hn::CappedTag<Word, 1>());
  });
}

void difference_row(const std::byte* in, std::byte* out, std::size_t size, std::size_t word_bytes,
                    std::size_t distance) {
  std::size_t i = std::min(distance, size);
  std::memcpy(out, in, i);
  with_word(word_bytes, [&]<class Word>(Word) HWY_ATTR {
    const auto subtract = [&](auto d) HWY_ATTR {
      for (const std::size_t step = hn::Lanes(d) * sizeof(Word); i + step <= size; i += step)
        store(hn::Sub(load(d, in + i), load(d, in + i - distance)), d, out + i);
    };
    subtract(Tag<Word>());
    subtract(hn::CappedTag<Word, 1>());
  });
}

using Bytes8 = Tag<std::uint8_t>;
using Halves = Tag<std::uint32_t>;
/// Words of eight bytes go through their two halves.
using HalfWords = std::array<std::array<std::uint32_t, 64>, 2>;

void join_row(const std::uint8_t* planes, std::uint8_t* words, std::size_t count,
              std::size_t word_bytes) {
  const Bytes8 d;
  std::size_t i = 0;
  const auto plane = [&](std::size_t number)
                         HWY_ATTR { return hn::LoadU(d, planes + number * count + i); };
  const auto join_four = [&](std::size_t top, void* to) HWY_ATTR {
    hn::StoreInterleaved4(plane(top + 3), plane(top + 2), plane(top + 1), plane(top), d,
                          static_cast<std::uint8_t*>(to));
  };
  for (; word_bytes == 2 && i + hn::Lanes(d) <= count; i += hn::Lanes(d))
    hn::StoreInterleaved2(plane(1), plane(0), d, words + 2 * i);
  for (; word_bytes == 4 && i + hn::Lanes(d) <= count; i += hn::Lanes(d))
    join_four(0, words + 4 * i);
  for (; word_bytes == 8 && i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    HalfWords halves;
    std::array<std::uint32_t, 128> joined;
    join_four(4, halves[0].data());
    join_four(0, halves[1].data());
    for (std::size_t k = 0; k < hn::Lanes(d); k += hn::Lanes(Halves())) {
      hn::StoreInterleaved2(hn::LoadU(Halves(), &halves[0][k]), hn::LoadU(Halves(), &halves[1][k]),
                            Halves(), &joined[2 * k]);
    }
    std::memcpy(words + 8 * i, joined.data(), 8 * hn::Lanes(d));
  }
  for (; i < count; ++i) {
    for (std::size_t k = 0; k < word_bytes; ++k)
      words[(i + 1) * word_bytes - 1 - k] = planes[k * count + i];
  }
}

void split_row(const std::uint8_t* words, std::uint8_t* planes, std::size_t count,
               std::size_t word_bytes) {
  const Bytes8 d;
  std::size_t i = 0;
  const auto split_four = [&](const void* from, std::size_t top) HWY_ATTR {
    auto lowest = hn::Zero(d);
    auto low = lowest;
    auto high = lowest;
    auto highest = lowest;
    hn::LoadInterleaved4(d, static_cast<const std::uint8_t*>(from), lowest, low, high, highest);
    hn::StoreU(highest, d, planes + top * count + i);
    hn::StoreU(high, d, planes + (top + 1) * count + i);
    hn::StoreU(low, d, planes + (top + 2) * count + i);
    hn::StoreU(lowest, d, planes + (top + 3) * count + i);
  };
  for (; word_bytes == 4 && i + hn::Lanes(d) <= count; i += hn::Lanes(d))
    split_four(words + 4 * i, 0);
  for (; word_bytes == 8 && i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    HalfWords halves;
    for (std::size_t k = 0; k < 2 * hn::Lanes(d); ++k)
      std::memcpy(&halves[k % 2][k / 2], words + 8 * i + 4 * k, 4);
    split_four(halves[1].data(), 0);
    split_four(halves[0].data(), 4);
  }
  for (; i < count; ++i) {
    for (std::size_t k = 0; k < word_bytes; ++k)
      planes[k * count + i] = words[(i + 1) * word_bytes - 1 - k];
  }
}

/// Stores `step(word, word above)`, where the words above are those of `known`.
template <class Step>
HWY_INLINE void map_with_above(const std::byte* in, const std::byte* known, std::byte* out,
                               std::size_t size, std::size_t word_bytes, std::size_t row_bytes,
                               const Step& step) {
  with_word(word_bytes, [&]<class Word>(Word) HWY_ATTR {
    std::size_t at = 0;
    for (std::size_t end = row_bytes; end <= size; end += row_bytes) {
      const auto along = [&](auto d) HWY_ATTR {
        const std::size_t width = hn::Lanes(d) * sizeof(Word);
        for (; at + width <= end; at += width) {
          const auto above = end == row_bytes ? hn::Zero(d) : load(d, known + (at - row_bytes));
          store(step(d, load(d, in + at), above), d, out + at);
        }
      };
      along(Tag<Word>());
      along(hn::CappedTag<Word, 1>());
    }
  });
}

void difference_rows(const std::byte* in, std::byte* out, std::size_t size, std::size_t word_bytes,
                     std::size_t row_bytes) {
  map_with_above(
      in, in, out, size, word_bytes, row_bytes, [](auto d, auto word, auto above) HWY_ATTR {
        constexpr int kSign = 8 * sizeof(hn::TFromD<decltype(d)>) - 1;
        const auto moved = hn::Sub(word, above);
        return hn::Xor(hn::Add(moved, moved), hn::Sub(hn::Zero(d), hn::ShiftRight<kSign>(moved)));
      });
}

void sum_rows(const std::byte* in, std::byte* out, std::size_t size, std::size_t word_bytes,
              std::size_t row_bytes) {
  map_with_above(in, out, out, size, word_bytes, row_bytes,
                 [](auto d, auto word, auto above) HWY_ATTR {
                   const auto sign = hn::Sub(hn::Zero(d), hn::And(word, hn::Set(d, 1)));
                   return hn::Add(hn::Xor(hn::ShiftRight<1>(word), sign), above);
                 });
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(sum_row);
HWY_EXPORT(difference_row);
HWY_EXPORT(join_row);
HWY_EXPORT(split_row);
HWY_EXPORT(difference_rows);
HWY_EXPORT(sum_rows);

void subtract_above(std::span<const std::byte> in, std::size_t word_bytes, std::size_t row_bytes,
                    std::span<std::byte> out) {
  HWY_DYNAMIC_DISPATCH(difference_rows)(in.data(), out.data(), in.size(), word_bytes, row_bytes);
}

void add_above(std::span<const std::byte> in, std::size_t word_bytes, std::size_t row_bytes,
               std::span<std::byte> out) {
  HWY_DYNAMIC_DISPATCH(sum_rows)(in.data(), out.data(), in.size(), word_bytes, row_bytes);
}

void subtract_left(std::span<const std::byte> in, std::size_t word_bytes, std::size_t distance,
                   std::span<std::byte> out) {
  if (in.empty()) return;
  HWY_DYNAMIC_DISPATCH(difference_row)
  (in.data(), out.data(), in.size(), word_bytes, distance * word_bytes);
}

void add_left(std::span<const std::byte> in, std::size_t word_bytes, std::size_t distance,
              std::span<std::byte> out) {
  if (in.empty()) return;
  HWY_DYNAMIC_DISPATCH(sum_row)
  (in.data(), out.data(), in.size(), word_bytes, distance * word_bytes);
}

void split_into_planes(std::span<const std::byte> words, std::size_t word_bytes,
                       std::span<std::byte> planes) {
  HWY_DYNAMIC_DISPATCH(split_row)
  (reinterpret_cast<const std::uint8_t*>(words.data()),
   reinterpret_cast<std::uint8_t*>(planes.data()), words.size() / word_bytes, word_bytes);
}

void join_planes(std::span<const std::byte> planes, std::size_t word_bytes,
                 std::span<std::byte> words) {
  HWY_DYNAMIC_DISPATCH(join_row)
  (reinterpret_cast<const std::uint8_t*>(planes.data()),
   reinterpret_cast<std::uint8_t*>(words.data()), planes.size() / word_bytes, word_bytes);
}

}  // namespace talus::kernels
#endif
