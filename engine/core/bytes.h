// Views of bytes, and sizes that cannot wrap around.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <string_view>

namespace talus {

using Bytes = std::span<const std::byte>;
using MutableBytes = std::span<std::byte>;

inline constexpr std::uint64_t kKiB = 1024;
inline constexpr std::uint64_t kMiB = 1024 * kKiB;

/// Work goes in blocks of this size, which stay in a core's second-level cache.
inline constexpr std::size_t kBlockSize = 256 * kKiB;

inline Bytes as_bytes(std::string_view text) { return std::as_bytes(std::span(text)); }

inline std::string_view as_text(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Aligned bytes as the numbers that they hold.
template <class T>
std::span<T> as_span_of(MutableBytes bytes) {
  return {reinterpret_cast<T*>(bytes.data()), bytes.size() / sizeof(T)};
}

/// Fills the front of `out`. Not std::ranges::copy, which GCC 12 does not turn into a memmove.
inline void copy_bytes(Bytes in, MutableBytes out) {
  std::copy(in.begin(), in.end(), out.first(in.size()).begin());
}

inline constexpr std::uint64_t kTooLarge = std::numeric_limits<std::uint64_t>::max();

/// The product, or kTooLarge if it overflows.
template <class... Factors>
constexpr std::uint64_t saturating_product(std::uint64_t product, Factors... factors) {
  return (__builtin_mul_overflow(product, factors, &product) || ...) ? kTooLarge : product;
}

template <class... Terms>
constexpr std::uint64_t saturating_sum(std::uint64_t sum, Terms... terms) {
  return (__builtin_add_overflow(sum, terms, &sum) || ...) ? kTooLarge : sum;
}

constexpr std::uint64_t divide_up(std::uint64_t amount, std::uint64_t unit) {
  return amount / unit + (amount % unit != 0 ? 1 : 0);
}

}  // namespace talus
