// The part of the hash XXH3 that does not depend on what came before.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace talus::kernels {

inline constexpr std::size_t kXxh3StripeBytes = 64;
using Xxh3Lanes = std::array<std::uint64_t, 8>;

/// What each run of `stripes` stripes adds to the accumulators. The key of a stripe begins 8 bytes
/// after that of the one before.
void sum_xxh3_stripes(const std::byte* in, std::size_t stripes, const std::byte* keys,
                      std::span<Xxh3Lanes> sums);

}  // namespace talus::kernels
