// Byte order: one shuffle for each vector.

#include <algorithm>

#include "talus/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/byteswap.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

template <class V>
HWY_INLINE V reverse_bytes(V words) {
  using Word = hn::TFromV<V>;
  const hn::DFromV<V> d;
#if HWY_TARGET == HWY_SCALAR
  return hn::Set(d, static_cast<Word>(__builtin_bswap64(words.raw) >> (64 - 8 * sizeof(Word))));
#else
  alignas(16) static constexpr auto kOrder = [] {
    std::array<std::uint8_t, 16> order{};
    for (std::size_t i = 0; i < order.size(); ++i) {
      order[i] = static_cast<std::uint8_t>(i ^ (sizeof(Word) - 1));
    }
    return order;
  }();
  const hn::Repartition<std::uint8_t, decltype(d)> bytes;
  const auto order = hn::LoadDup128(bytes, kOrder.data());
  return hn::BitCast(d, hn::TableLookupBytes(hn::BitCast(bytes, words), order));
#endif
}

template <class Word>
void swap_words(const std::byte* in, std::byte* out, std::size_t count) {
  map_samples<Word, Word>(Tag<Word>(), in, out, count, 0,
                          [](auto words) HWY_ATTR { return reverse_bytes(words); });
}

void swap_run(std::size_t width, const std::byte* in, std::byte* out, std::size_t count) {
  switch (width) {
    case 2: return swap_words<std::uint16_t>(in, out, count);
    case 4: return swap_words<std::uint32_t>(in, out, count);
    case 8: return swap_words<std::uint64_t>(in, out, count);
    default: std::memmove(out, in, count);
  }
}

void swap_samples(std::size_t width, const std::byte* in, std::byte* out, std::size_t count) {
  fill_output(out, count, width, [&](std::size_t first, std::size_t length, std::byte* to) {
    swap_run(width, in + first * width, to, length);
  });
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(swap_samples);

void byteswap(DType dtype, std::span<const std::byte> in, std::span<std::byte> out) {
  const std::size_t count = std::min(in.size(), out.size()) / size_of(dtype);
  if (count > 0) HWY_DYNAMIC_DISPATCH(swap_samples)(size_of(dtype), in.data(), out.data(), count);
}

}  // namespace talus::kernels
#endif
