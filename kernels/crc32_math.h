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

/// What folding needs of any reflected CRC of up to 64 bits.
template <class Remainder, Remainder kLowTerms>
struct Folding {
  using Word = Remainder;
  static constexpr int kBits = 8 * sizeof(Word);

  static constexpr Word times_x(Word a, std::uint64_t times) {
    for (; times > 0; --times) a = (a >> 1) ^ ((a & 1) * kLowTerms);
    return a;
  }

  /// kSlices[k][b] is the remainder of the byte b followed by k zero bytes.
  static constexpr auto kSlices = [] {
    std::array<std::array<Word, 256>, 8> slices{};
    for (Word byte = 0; byte < 256; ++byte) {
      Word remainder = byte;
      for (auto& slice : slices) slice[byte] = remainder = times_x(remainder, 8);
    }
    return slices;
  }();

  /// Multipliers for the two halves of a 128-bit block that move it `bytes` further along.
  ///
  /// A narrower constant in a reflected 64-bit lane stands for itself times x^(64 - kBits), and a
  /// reflected carry-less product gains another x. The first half lies 64 bits further back.
  static constexpr std::array<std::uint64_t, 2> constants(std::uint64_t bytes) {
    const Word second = times_x(Word{1} << (kBits - 1), 8 * bytes - (64 - kBits) - 1);
    return {times_x(second, 64), second};
  }
};

using Crc32 = Folding<std::uint32_t, kPolynomial>;
using Crc32c = Folding<std::uint32_t, 0x82F63B78>;
using Crc64Nvme = Folding<std::uint64_t, 0x9A6C9329AC4BC9B5>;

}  // namespace talus::kernels::crc
