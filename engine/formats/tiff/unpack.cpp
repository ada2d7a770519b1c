#include "formats/tiff/unpack.h"

#include <cmath>

#include "core/byte_reader.h"
#include "kernels/dtype.h"

namespace talus::tiff {
namespace {

/// IEEE 754's layout in fewer bits. Every such number is a float32 too.
float small_float(std::uint32_t bits, int exponent_bits, int fraction_bits) {
  const std::uint32_t one = 1U << fraction_bits;
  const std::uint32_t fraction = bits & (one - 1);
  const int top = (1 << exponent_bits) - 1;
  const int exponent = static_cast<int>(bits >> fraction_bits) & top;
  const float size = exponent == top
                         ? (fraction == 0 ? INFINITY : NAN)
                         : std::ldexp(static_cast<float>(exponent == 0 ? fraction : fraction + one),
                                      std::max(exponent, 1) - top / 2 - fraction_bits);
  return (bits >> (exponent_bits + fraction_bits)) != 0 ? -size : size;
}

void unpack_floats(std::uint16_t bits, ByteReader in, std::span<float> out) {
  static_assert(std::endian::native == std::endian::little);
  for (float& sample : out) {
    const std::uint32_t low = in.u16le();
    sample = bits == 16 ? small_float(low, 5, 10)
                        : small_float(low | std::uint32_t{in.u8()} << 16, 7, 16);
  }
}

/// The first sample is in the top bits of the first byte.
template <class T>
void unpack_integers(std::uint16_t bits, ByteReader in, std::span<T> out) {
  const std::uint64_t sign = std::is_signed_v<T> ? std::uint64_t{1} << (bits - 1) : 0;
  std::uint64_t held = 0;
  int held_bits = 0;
  for (T& sample : out) {
    for (; held_bits < bits; held_bits += 8) held = held << 8 | in.u8();
    held_bits -= bits;
    const std::uint64_t value = held >> held_bits & ((std::uint64_t{1} << bits) - 1);
    sample = static_cast<T>(static_cast<std::int64_t>((value ^ sign) - sign));
  }
}

}  // namespace

void unpack_samples(const Layout& layout, Bytes row, MutableBytes out) {
  if (layout.sample_format == SAMPLEFORMAT_IEEEFP) {
    return unpack_floats(layout.bits, ByteReader(row), as_span_of<float>(out));
  }
  visit_dtype(layout.dtype().value_or(DType::uint8), [&]<class T>(T) {
    unpack_integers(layout.bits, ByteReader(row), as_span_of<T>(out));
  });
}

}  // namespace talus::tiff
