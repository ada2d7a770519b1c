// CRC-32, and its kin, by folding.
//
// A CRC is the message, read as a polynomial, modulo P. A block that lies n bits before another
// can therefore be dropped if its product with (x^n mod P) is added to that other block. Two
// carry-less multiplies do this for 128 bits, in every 128-bit lane of a vector at once. The
// message shrinks to one block, which the tables finish.
//
// Where the multiplier is narrower than the vectors, or absent, long messages are first shortened
// by XOR alone: see crc32_sparse-inl.h.

#include <bit>
#include <cstring>

#include "kernels/crc32_math.h"
#include "kernels/other_crcs.h"
#include "talus/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/crc32.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/crc32_sparse-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

static_assert(std::endian::native == std::endian::little);

template <class Crc, class Word>
HWY_INLINE Word absorb_word(Word remainder, std::uint64_t word) {
  word ^= remainder;
  remainder = 0;
#pragma GCC unroll 8
  for (std::size_t i = 0; i < 8; ++i) remainder ^= Crc::kSlices[7 - i][(word >> (8 * i)) & 0xFF];
  return remainder;
}

template <class Crc, class Word>
HWY_INLINE Word absorb_by_table(Word remainder, const std::uint8_t* data, std::size_t size) {
  for (; size >= 8; data += 8, size -= 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, data, 8);
    remainder = absorb_word<Crc>(remainder, word);
  }
  for (; size > 0; ++data, --size) {
    remainder = (remainder >> 8) ^ Crc::kSlices[0][(remainder ^ *data) & 0xFF];
  }
  return remainder;
}

#if HWY_TARGET == HWY_SCALAR || HWY_TARGET == HWY_EMU128 || HWY_HAVE_SCALABLE

template <class Crc, class Word>
Word absorb_densely(Word remainder, const std::uint8_t* data, std::size_t size) {
  return absorb_by_table<Crc>(remainder, data, size);
}

#else

using Block = hn::Full128<std::uint64_t>;
#if HWY_TARGET == HWY_AVX3_DL
using Wide = hn::ScalableTag<std::uint64_t>;
constexpr std::size_t kChains = 4;
#else
// Elsewhere the multiplier is 128 bits wide, and wider vectors would only be taken apart for it.
using Wide = Block;
constexpr std::size_t kChains = 8;
#endif
constexpr std::size_t kBlockBytes = 16;
constexpr std::size_t kWideBytes = hn::MaxLanes(Wide()) * 8;
constexpr std::size_t kRoundBytes = kChains * kWideBytes;

template <class D>
HWY_INLINE hn::Vec<D> load(D d, const std::uint8_t* data) {
  return hn::BitCast(d, hn::LoadU(hn::Repartition<std::uint8_t, D>(), data));
}

/// The first vector of a message, with the remainder of what came before added in.
template <class D>
HWY_INLINE hn::Vec<D> load_first(D d, const std::uint8_t* data, std::uint64_t remainder) {
  return hn::Xor(load(d, data), hn::IfThenElseZero(hn::FirstN(d, 1), hn::Set(d, remainder)));
}

/// Adds `earlier` to `later`, which lies `kDistance` bytes further along.
template <class Crc, std::size_t kDistance, class V>
HWY_INLINE V fold(V earlier, V later) {
  alignas(16) static constexpr auto kConstants = Crc::constants(kDistance);
  const V constants = hn::LoadDup128(hn::DFromV<V>(), kConstants.data());
  return hn::Xor3(hn::CLMulLower(earlier, constants), hn::CLMulUpper(earlier, constants), later);
}

/// Folds `kCount` neighbouring vectors into the last, as a tree to keep the latency short.
template <class Crc, std::size_t kCount>
HWY_INLINE hn::Vec<Wide> fold_chains(const hn::Vec<Wide>* chains) {
  if constexpr (kCount == 1) {
    return chains[0];
  } else {
    constexpr std::size_t kHalf = kCount / 2;
    return fold<Crc, kHalf * kWideBytes>(fold_chains<Crc, kHalf>(chains),
                                         fold_chains<Crc, kHalf>(chains + kHalf));
  }
}

template <class Crc, class V>
HWY_INLINE hn::Vec<Block> fold_lanes(V vector) {
  if constexpr (sizeof(V) == kBlockBytes) {
    return vector;
  } else {
    const hn::Half<hn::DFromV<V> > half;
    return fold_lanes<Crc>(
        fold<Crc, sizeof(V) / 2>(hn::LowerHalf(half, vector), hn::UpperHalf(half, vector)));
  }
}

/// Folds whole rounds into one block. Independent chains hide the multiplier's latency.
template <class Crc>
HWY_INLINE hn::Vec<Block> fold_rounds(std::uint64_t remainder, const std::uint8_t* data,
                                      std::size_t size) {
  const Wide d;
  std::array<hn::Vec<Wide>, kChains> chains{load_first(d, data, remainder)};
#pragma GCC unroll 8
  for (std::size_t c = 1; c < kChains; ++c) chains[c] = load(d, data + c * kWideBytes);
  for (std::size_t at = kRoundBytes; at < size; at += kRoundBytes) {
#pragma GCC unroll 8
    for (std::size_t c = 0; c < kChains; ++c) {
      chains[c] = fold<Crc, kRoundBytes>(chains[c], load(d, data + at + c * kWideBytes));
    }
  }
  return fold_lanes<Crc>(fold_chains<Crc, kChains>(chains.data()));
}

template <class Crc, class Word>
Word absorb_densely(Word remainder, const std::uint8_t* data, std::size_t size) {
  if (size < 2 * kBlockBytes) return absorb_by_table<Crc>(remainder, data, size);
  const Block d;
  const std::size_t in_rounds = size - size % kRoundBytes;
  auto block =
      in_rounds > 0 ? fold_rounds<Crc>(remainder, data, in_rounds) : load_first(d, data, remainder);
  std::size_t at = in_rounds > 0 ? in_rounds : kBlockBytes;
  for (; at + kBlockBytes <= size; at += kBlockBytes) {
    block = fold<Crc, kBlockBytes>(block, load(d, data + at));
  }
  remainder =
      absorb_word<Crc>(absorb_word<Crc>(Word{0}, hn::GetLane(block)), hn::ExtractLane(block, 1));
  return absorb_by_table<Crc>(remainder, data + at, size - at);
}

#endif

std::uint32_t absorb(std::uint32_t remainder, const std::uint8_t* data, std::size_t size) {
#if HWY_TARGET != HWY_AVX3_DL && !HWY_HAVE_SCALABLE
  if (size >= 2 * kWindowBytes) {
    const std::size_t windows = size / kWindowBytes;
    alignas(64) Window window;
    shorten(remainder, data, windows, window);
    remainder = absorb_densely<crc::Crc32>(0U, reinterpret_cast<const std::uint8_t*>(window.data()),
                                           kWindowBytes);
    data += windows * kWindowBytes;
    size %= kWindowBytes;
  }
#endif
  return absorb_densely<crc::Crc32>(remainder, data, size);
}

std::uint32_t absorb_32c(std::uint32_t remainder, const std::uint8_t* data, std::size_t size) {
  return absorb_densely<crc::Crc32c>(remainder, data, size);
}

std::uint64_t absorb_64(std::uint64_t remainder, const std::uint8_t* data, std::size_t size) {
  return absorb_densely<crc::Crc64Nvme>(remainder, data, size);
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(absorb);
HWY_EXPORT(absorb_32c);
HWY_EXPORT(absorb_64);

std::uint32_t crc32(std::span<const std::byte> data, std::uint32_t crc) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(data.data());
  return ~HWY_DYNAMIC_DISPATCH(absorb)(~crc, bytes, data.size());
}

std::uint32_t crc32c(std::span<const std::byte> data, std::uint32_t crc) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(data.data());
  return ~HWY_DYNAMIC_DISPATCH(absorb_32c)(~crc, bytes, data.size());
}

std::uint64_t crc64_nvme(std::span<const std::byte> data, std::uint64_t crc) {
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(data.data());
  return ~HWY_DYNAMIC_DISPATCH(absorb_64)(~crc, bytes, data.size());
}

std::uint32_t crc32_combine(std::uint32_t first, std::uint32_t second,
                            std::uint64_t second_length) {
  return crc::append_zeros(first, second_length) ^ second;
}

}  // namespace talus::kernels
#endif
