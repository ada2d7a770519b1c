// Arithmetic modulo the CRC-32 polynomial P, from which every table and constant is derived.
//
// CRC-32 is bit-reflected: bit 31 of a word is the coefficient of x^0, and bit 0 that of x^31.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace talus::kernels::crc {

inline constexpr std::uint32_t kPolynomial = 0xEDB88320;  // P without its x^32 term
inline constexpr std::uint32_t kOne = 0x80000000;

constexpr std::uint32_t times_x(std::uint32_t a) { return (a >> 1) ^ ((a & 1) * kPolynomial); }

constexpr std::uint32_t multiply(std::uint32_t a, std::uint32_t b) {
  std::uint32_t product = 0;
  for (; a != 0; a <<= 1, b = times_x(b)) product ^= (a >> 31) * b;
  return product;
}

/// x^(2^k). P is primitive, so x^(2^32) is x again and the table repeats.
inline constexpr auto kSquares = [] {
  std::array<std::uint32_t, 32> squares{times_x(kOne)};
  for (std::size_t k = 1; k < squares.size(); ++k) {
    squares[k] = multiply(squares[k - 1], squares[k - 1]);
  }
  return squares;
}();

/// a * x^(n * 2^k)
constexpr std::uint32_t shift(std::uint32_t a, std::uint64_t n, std::size_t k = 0) {
  for (; n != 0; n >>= 1, ++k) {
    if ((n & 1) != 0) a = multiply(kSquares[k % kSquares.size()], a);
  }
  return a;
}

constexpr std::uint32_t x_to_the(std::uint64_t n) { return shift(kOne, n); }

/// The terms of a multiple of P that has only five, the highest first.
inline constexpr std::array<std::size_t, 5> kSparseMultiple{300, 155, 117, 89, 0};
static_assert((x_to_the(300) ^ x_to_the(155) ^ x_to_the(117) ^ x_to_the(89) ^ kOne) == 0);

/// What a remainder becomes once `count` zero bytes have followed it.
constexpr std::uint32_t append_zeros(std::uint32_t remainder, std::uint64_t count) {
  return shift(remainder, count, 3);
}

/// kSlices[k][b] is the remainder of the byte b followed by k zero bytes.
inline constexpr auto kSlices = [] {
  std::array<std::array<std::uint32_t, 256>, 8> slices{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t remainder = byte;
    for (auto& slice : slices) {
      for (int bit = 0; bit < 8; ++bit) remainder = times_x(remainder);
      slice[byte] = remainder;
    }
  }
  return slices;
}();

/// Multipliers for the two halves of a 128-bit block that move it `bytes` further along.
///
/// A 32-bit constant in a reflected 64-bit lane stands for itself times x^32, and a reflected
/// carry-less product gains another x, hence the 33. The first half lies 64 bits further back.
constexpr std::array<std::uint64_t, 2> fold_constants(std::uint64_t bytes) {
  return {x_to_the(8 * bytes + 64 - 33), x_to_the(8 * bytes - 33)};
}

}  // namespace talus::kernels::crc
