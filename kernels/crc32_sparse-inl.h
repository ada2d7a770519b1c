// Shortens a message without changing its CRC, by XOR alone (the Chorba method).
//
// Z = x^300 + x^155 + x^117 + x^89 + 1 is a multiple of P, so adding it anywhere changes no CRC.
// Squaring doubles every exponent, so the same holds with whole vectors in place of bits: a vector
// can be dropped if it is added to those 145, 183, 211 and 300 vectors further on. Doing that from
// the front leaves the last 300 vectors. Included once for each target.

#if defined(TALUS_KERNELS_CRC32_SPARSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TALUS_KERNELS_CRC32_SPARSE_INL_H
#undef TALUS_KERNELS_CRC32_SPARSE_INL_H
#else
#define TALUS_KERNELS_CRC32_SPARSE_INL_H
#endif

#include "kernels/crc32_math.h"
#include "kernels/lanes-inl.h"

#if !HWY_HAVE_SCALABLE

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

inline constexpr std::size_t kSlots = crc::kSparseMultiple[0];
inline constexpr std::size_t kSlotWords = hn::MaxLanes(Tag<std::uint64_t>());

/// A ring of the last 300 vectors. Slot i + 155 holds the one that lies 145 before slot i's next.
using Window = std::array<std::uint64_t, kSlots * kSlotWords>;
inline constexpr std::size_t kWindowBytes = sizeof(Window);

/// Takes the next vectors into slots `kFirst` to `kEnd`, between which no tap wraps around.
/// A tap that has wrapped meets a vector of this same turn, and those of the last turn stay.
template <std::size_t kFirst, std::size_t kEnd, bool kIsLastTurn>
HWY_INLINE void take_slots(const std::uint8_t* HWY_RESTRICT data,
                           std::uint64_t* HWY_RESTRICT ring) {
  const Tag<std::uint64_t> d;
#pragma GCC unroll 4
  for (std::size_t slot = 0; slot < kEnd - kFirst; ++slot) {
    const std::size_t word = (kFirst + slot) * kSlotWords;
    auto sum = hn::LoadU(d, reinterpret_cast<const std::uint64_t*>(data) + word);
#pragma GCC unroll 4
    for (std::size_t term = 1; term < crc::kSparseMultiple.size(); ++term) {
      const std::size_t tap = kFirst + crc::kSparseMultiple[term];
      if (!kIsLastTurn || tap < kSlots) {
        sum = hn::Xor(sum, hn::Load(d, ring + (tap % kSlots + slot) * kSlotWords));
      }
    }
    hn::Store(sum, d, ring + word);
  }
}

template <bool kIsLastTurn>
HWY_INLINE void take_turn(const std::uint8_t* data, Window& window) {
  constexpr auto kTerms = crc::kSparseMultiple;
  take_slots<0, kSlots - kTerms[1], kIsLastTurn>(data, window.data());
  take_slots<kSlots - kTerms[1], kSlots - kTerms[2], kIsLastTurn>(data, window.data());
  take_slots<kSlots - kTerms[2], kSlots - kTerms[3], kIsLastTurn>(data, window.data());
  take_slots<kSlots - kTerms[3], kSlots, kIsLastTurn>(data, window.data());
}

/// Leaves in `window` a message whose remainder is that of `windows` windows of `data`.
HWY_INLINE void shorten(std::uint32_t remainder, const std::uint8_t* data, std::size_t windows,
                        Window& window) {
  window.fill(0);
  window[0] = remainder;  // only the first vector reads this slot before it is written
  for (; windows > 1; --windows, data += kWindowBytes) take_turn<false>(data, window);
  take_turn<true>(data, window);
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
#endif
