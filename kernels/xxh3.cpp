// A lane of XXH3 gets the product of the two halves of its word, after the key is mixed in, and the
// plain word of its neighbour. Both are only added up, so the words can change lanes at the end.

#include "kernels/xxh3.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/xxh3.cpp"
#include <hwy/foreach_target.h>

#include "kernels/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace talus::kernels::HWY_NAMESPACE {

void sum_stripes(const std::byte* in, std::size_t stripes, const std::byte* keys,
                 std::span<Xxh3Lanes> sums) {
  for (Xxh3Lanes& sum : sums) {
#if HWY_TARGET == HWY_SCALAR
    sum = {};
    for (std::size_t word = 0; word < 8 * stripes; ++word) {
      std::uint64_t data = 0;
      std::uint64_t key = 0;
      std::memcpy(&data, in + 8 * word, 8);
      std::memcpy(&key, keys + 8 * (word / 8 + word % 8), 8);
      sum[word % 8] += ((data ^ key) & UINT32_MAX) * ((data ^ key) >> 32);
      sum[word % 8 ^ 1] += data;
    }
#else
    const Tag<std::uint64_t> d;
    const hn::Repartition<std::uint32_t, decltype(d)> halves;
    const hn::Repartition<std::uint8_t, decltype(d)> bytes;
    for (std::size_t lane = 0; lane < sum.size(); lane += hn::Lanes(d)) {
      auto products = hn::Zero(d);
      auto words = hn::Zero(d);
#pragma GCC unroll 4
      for (std::size_t stripe = 0; stripe < stripes; ++stripe) {
        const auto data = hn::BitCast(d, load(bytes, in + stripe * kXxh3StripeBytes + 8 * lane));
        const auto mixed = hn::Xor(data, hn::BitCast(d, load(bytes, keys + 8 * (stripe + lane))));
        products = hn::Add(products, hn::MulEven(hn::BitCast(halves, mixed),
                                                 hn::BitCast(halves, hn::ShiftRight<32>(mixed))));
        words = hn::Add(words, data);
      }
      hn::StoreU(hn::Add(products, hn::Reverse2(d, words)), d, &sum[lane]);
    }
#endif
    in += stripes * kXxh3StripeBytes;
  }
}

}  // namespace talus::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace talus::kernels {

HWY_EXPORT(sum_stripes);

void sum_xxh3_stripes(const std::byte* in, std::size_t stripes, const std::byte* keys,
                      std::span<Xxh3Lanes> sums) {
  HWY_DYNAMIC_DISPATCH(sum_stripes)(in, stripes, keys, sums);
}

}  // namespace talus::kernels
#endif
