// A search that stops at each match spends most of its time on branches that it got wrong. This one
// works in passes over a stretch of the input, none of which has any: it looks up a candidate for
// every position, measures them all, makes the token that each would be, and only then hops from
// token to token. Samples have an even size, so it looks at even positions alone. The low bytes of
// surveyed floats are noise, and a stretch of that gets a single look.

#include "kernels/lz77.h"

#include <algorithm>
#include <memory>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/lz77.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

constexpr std::size_t kStretchBytes = Token::kNoiseBytes;
constexpr std::size_t kPairs = kStretchBytes / 2;
/// Only matches that reach this length are followed further.
constexpr std::uint32_t kMeasured = 16;

struct Stretch {
  template <class T>
  using ForEachPair = std::array<T, kPairs>;

  const std::byte* start;
  std::uint32_t position;  ///< of the start, wrapped round
  ForEachPair<std::uint32_t> distances;
  ForEachPair<std::int32_t> lengths;
  ForEachPair<std::uint32_t> steps;
  ForEachPair<Token> tokens;
};

/// Of the first `kMeasured`.
HWY_INLINE std::uint32_t equal_bytes(const std::byte* a, const std::byte* b) {
#if HWY_TARGET == HWY_SCALAR
  return static_cast<std::uint32_t>(std::mismatch(a, a + kMeasured, b).first - a);
#else
  const hn::FixedTag<std::uint8_t, kMeasured> d;
  std::array<std::uint8_t, 8> bits;
  hn::StoreMaskBits(d, hn::Eq(load(d, a), load(d, b)), bits.data());
  return std::countr_one(std::uint32_t{std::bit_cast<std::uint16_t>(std::array{bits[0], bits[1]})});
#endif
}

HWY_INLINE std::uint32_t match_length(const std::byte* here, std::uint32_t distance,
                                      std::uint32_t known) {
  for (std::uint32_t more = kMeasured; more == kMeasured && known < kLongestMatch; known += more)
    more = equal_bytes(here + known, here + known - distance);
  return std::min(known, kLongestMatch) & ~1U;
}

/// Notes the position under its first bytes, and returns the one that was there.
HWY_INLINE std::uint16_t exchange_candidate(MatchSearch& search, std::uint64_t factor,
                                            const std::byte* here, std::size_t position) {
  std::uint64_t word = 0;
  std::memcpy(&word, here, sizeof(word));
  return std::exchange(search.last_seen[word * factor >> (64 - MatchSearch::kHashBits)],
                       static_cast<std::uint16_t>(position));
}

/// A candidate that is out of reach becomes a nearer one, which is as good as any other guess.
HWY_INLINE std::uint32_t distance_to(std::uint32_t candidate, std::uint32_t position) {
  return (position - candidate - 1) % 32768 + 1;
}

enum class Look : std::uint8_t { zeros, noise, other };

HWY_INLINE Look look_at(const std::byte* start) {
  const Tag<std::uint8_t> d;
  std::size_t echoes = 0;
  auto any = hn::Zero(d);
  for (const std::byte* at = start; at < start + kStretchBytes; at += hn::Lanes(d)) {
    const auto bytes = load(d, at);
    echoes +=
        hn::CountTrue(d, hn::Or(hn::Eq(bytes, load(d, at - 4)), hn::Eq(bytes, load(d, at - 3))));
    any = hn::Or(any, bytes);
  }
  if (echoes <= kStretchBytes / 16) return Look::noise;
  return hn::AllTrue(d, hn::Eq(any, hn::Zero(d))) ? Look::zeros : Look::other;
}

HWY_INLINE void measure_candidates(MatchSearch& search, std::uint64_t factor, Stretch& stretch) {
  const std::byte* const start = stretch.start;
  const std::uint32_t position = stretch.position;
  std::array<std::uint16_t, kPairs> candidates;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kPairs; ++i)
    candidates[i] = exchange_candidate(search, factor, start + 2 * i, position + 2 * i);
  for (std::uint32_t i = 0; i < kPairs; ++i)
    stretch.distances[i] = distance_to(candidates[i], position + 2 * i);
#pragma GCC unroll 8
  for (std::size_t i = 0; i < kPairs; ++i)
    stretch.lengths[i] =
        static_cast<std::int32_t>(equal_bytes(start + 2 * i, start + 2 * i - stretch.distances[i]));
}

template <class D>
HWY_INLINE hn::Vec<D> literals_at(D d, const std::byte* pairs) {
  const auto pair = hn::PromoteTo(d, load(hn::Rebind<std::uint16_t, D>(), pairs));
  return hn::And(hn::Or(pair, hn::ShiftLeft<8>(pair)), hn::Set(d, 0x00FF00FF));
}

HWY_INLINE void make_tokens(std::uint32_t key_bytes, Stretch& stretch) {
  const Tag<std::uint32_t> d;
  const hn::RebindToSigned<decltype(d)> di;
  const auto number = [&](std::uint32_t value) HWY_ATTR { return hn::Set(d, value); };
  for (std::size_t i = 0; i < kPairs; i += hn::Lanes(d)) {
    const auto length = hn::LoadU(di, &stretch.lengths[i]);
    const auto is_match = hn::RebindMask(d, hn::Gt(length, hn::BitCast(di, number(key_bytes - 1))));
    const auto step = hn::ShiftRight<1>(hn::BitCast(d, length));
    // A float's exponent is the place of its highest bit.
    const auto far = hn::Sub(hn::LoadU(d, &stretch.distances[i]), number(1));
    const auto as_float =
        hn::ConvertTo(hn::RebindToFloat<decltype(d)>(), hn::BitCast(di, hn::Or(far, number(2))));
    const auto extra_bits = hn::Sub(hn::ShiftRight<23>(hn::BitCast(d, as_float)), number(128));
    const auto top = hn::Shr(far, extra_bits);
    const auto symbol =
        hn::Add(hn::Add(extra_bits, extra_bits), hn::Add(top, number(Token::kDistances)));
    const auto match = hn::Or(hn::Add(hn::Add(step, step), number(Token::kLengths - 3)),
                              hn::ShiftLeft<16>(symbol));
    hn::StoreInterleaved2(hn::IfThenElse(is_match, match, literals_at(d, stretch.start + 2 * i)),
                          hn::IfThenElseZero(is_match, hn::Sub(far, hn::Shl(top, extra_bits))), d,
                          &stretch.tokens[i].entries);
    hn::StoreU(hn::IfThenElse(is_match, step, number(1)), d, &stretch.steps[i]);
  }
}

/// Starts at the pair `i`, and returns the pair that follows its last token.
HWY_INLINE std::size_t hop(const Stretch& stretch, std::size_t i, Token*& out) {
  for (std::uint32_t step = 0; i < kPairs; i += step, ++out) {
    *out = stretch.tokens[i];
    step = stretch.steps[i];
    if (HWY_LIKELY(2 * step < kMeasured)) continue;
    step = match_length(stretch.start + 2 * i, stretch.distances[i], kMeasured) / 2;
    out->entries += 2 * step - kMeasured;
  }
  return i;
}

HWY_INLINE void take_stretch(MatchSearch& search, std::size_t first_position, Stretch& stretch,
                             Token*& out) {
  const std::uint64_t factor = 0x9E3779B185EBCA87 << (64 - 8 * search.key_bytes);
  const std::size_t start = search.position / kStretchBytes * kStretchBytes;
  const std::size_t first = search.position % kStretchBytes / 2;
  stretch.start = &search.in[start];
  stretch.position = static_cast<std::uint32_t>(start);
  if (const Look look = look_at(stretch.start); look != Look::other) {
    // Even noise repeats, where rows were doubled to enlarge a raster.
    const std::uint32_t distance =
        look == Look::zeros ? 1
                            : distance_to(exchange_candidate(search, factor, stretch.start, start),
                                          stretch.position);
    if (const std::uint32_t length =
            distance <= start ? match_length(stretch.start + 2 * first, distance, 0) : 0;
        length >= kMeasured) {
      *out++ = Token::match(length, distance);
      search.position += length;
      return;
    }
    if (look == Look::noise) {
      if (first == 0) *out++ = Token::noise(start - first_position);
      for (std::size_t i = 2 * first; first > 0 && i < kStretchBytes; i += 2)
        *out++ = Token::literals(stretch.start[i], stretch.start[i + 1]);
      search.position = start + kStretchBytes;
      return;
    }
  }
  measure_candidates(search, factor, stretch);
  make_tokens(search.key_bytes, stretch);
  search.position = start + 2 * hop(stretch, first, out);
}

/// At either end there is no room to look around, and a run is all that is worth finding.
Token take_near_end(MatchSearch& search) {
  const auto rest = search.in.subspan(search.position);
  std::uint32_t length = 0;
  while (search.position >= 4 && length < std::min<std::size_t>(rest.size(), kLongestMatch) &&
         rest[length] == search.in[search.position + length - 4])
    ++length;
  length &= ~1U;
  search.position += length >= 6 ? length : std::min<std::size_t>(rest.size(), 2);
  if (length >= 6) return Token::match(length, 4);
  return rest.size() == 1 ? Token::literal(rest[0]) : Token::literals(rest[0], rest[1]);
}

std::size_t search_in_stretches(MatchSearch& search, std::span<Token> out) {
  constexpr std::size_t kLookAhead = kStretchBytes + kLongestMatch + 2 * std::size_t{kMeasured};
  const std::size_t first_position = search.position;
  Token* next = out.data();
  Stretch stretch;
  while (search.position < search.in.size() && out.size() - (next - out.data()) >= 2 * kPairs) {
    if (search.position < kStretchBytes || search.position + kLookAhead > search.in.size()) {
      *next++ = take_near_end(search);
    } else {
      take_stretch(search, first_position, stretch, next);
    }
  }
  return next - out.data();
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(search_in_stretches);

std::size_t find_matches(MatchSearch& search, std::span<Token> out) {
  return HWY_DYNAMIC_DISPATCH(search_in_stretches)(search, out);
}

}  // namespace talus::kernels
#endif
