// Builds headers and other small structures field by field.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <string>

#include "core/bytes.h"

namespace talus {

class ByteWriter {
 public:
  [[nodiscard]] Bytes written() const { return as_bytes(data_); }
  [[nodiscard]] std::size_t size() const { return data_.size(); }
  void clear() { data_.clear(); }

  ByteWriter& text(std::string_view text) {
    data_ += text;
    return *this;
  }

  ByteWriter& bytes(Bytes bytes) { return text(as_text(bytes)); }

  ByteWriter& zeros(std::size_t count) {
    data_.append(count, '\0');
    return *this;
  }

  template <class T>
  ByteWriter& number(T value, std::endian order = std::endian::little) {
    auto raw = std::bit_cast<std::array<std::byte, sizeof(T)>>(value);
    if (order != std::endian::native) std::ranges::reverse(raw);
    return bytes(raw);
  }

  /// Three little-endian numbers.
  template <class T>
  ByteWriter& triple(const std::array<T, 3>& values) {
    return number(values[0]).number(values[1]).number(values[2]);
  }

  /// Seven bits at a time, the lowest first, with the high bit set on all but the last byte.
  ByteWriter& varint(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) u8(value | 0x80);
    return u8(value);
  }

  // Callers check that a value fits its field.
  ByteWriter& u8(std::uint64_t value) { return number(static_cast<std::uint8_t>(value)); }
  ByteWriter& u16le(std::uint64_t value) { return number(static_cast<std::uint16_t>(value)); }
  ByteWriter& u32le(std::uint64_t value) { return number(static_cast<std::uint32_t>(value)); }
  ByteWriter& u64le(std::uint64_t value) { return number(value); }
  ByteWriter& u16be(std::uint64_t value) {
    return number(static_cast<std::uint16_t>(value), std::endian::big);
  }
  ByteWriter& u32be(std::uint64_t value) {
    return number(static_cast<std::uint32_t>(value), std::endian::big);
  }

 private:
  std::string data_;
};

}  // namespace talus
