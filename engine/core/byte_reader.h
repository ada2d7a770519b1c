// The bounds-checked readers. Every parser takes its fields through these.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "core/source.h"

namespace talus {

/// Reads fields from bytes in memory. Past the end it yields zeros and remembers that it overran,
/// so a parser can read a run of fields and ask once.
class ByteReader {
 public:
  /// `offset` is the place of `bytes` in their file.
  explicit ByteReader(Bytes bytes, std::uint64_t offset = 0)
      : rest_(bytes), end_offset_(offset + bytes.size()) {}

  [[nodiscard]] std::uint64_t offset() const { return end_offset_ - rest_.size(); }
  [[nodiscard]] Bytes rest() const { return rest_; }
  [[nodiscard]] bool at_end() const { return rest_.empty(); }
  [[nodiscard]] bool overran() const { return overran_; }

  Bytes bytes(std::size_t count) {
    if (count > rest_.size()) [[unlikely]] {
      overran_ = true;
      rest_ = {};
      return {};
    }
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  std::string_view text(std::size_t count) { return as_text(bytes(count)); }

  template <class T>
  T number(std::endian order = std::endian::little) {
    std::array<std::byte, sizeof(T)> raw{};
    if (const Bytes taken = bytes(sizeof(T)); !taken.empty()) {
      std::memcpy(raw.data(), taken.data(), sizeof(T));
    }
    if (order != std::endian::native) std::ranges::reverse(raw);
    return std::bit_cast<T>(raw);
  }

  /// Three little-endian numbers.
  template <class T>
  [[gnu::always_inline]] std::array<T, 3> triple() {
    return {number<T>(), number<T>(), number<T>()};
  }

  /// See ByteWriter. One of more than 63 bits gives kTooLarge.
  std::uint64_t varint() {
    std::uint64_t value = 0;
    for (int shift = 0; shift < 63; shift += 7) {
      const std::uint64_t byte = u8();
      value |= (byte & 0x7F) << shift;
      if (byte < 0x80) return value;
    }
    return kTooLarge;
  }

  std::uint8_t u8() { return number<std::uint8_t>(); }
  std::uint16_t u16le() { return number<std::uint16_t>(); }
  std::uint32_t u32le() { return number<std::uint32_t>(); }
  std::uint64_t u64le() { return number<std::uint64_t>(); }
  std::int16_t i16le() { return number<std::int16_t>(); }
  std::int32_t i32le() { return number<std::int32_t>(); }
  float f32le() { return number<float>(); }
  std::uint16_t u16be() { return number<std::uint16_t>(std::endian::big); }
  std::uint32_t u32be() { return number<std::uint32_t>(std::endian::big); }
  std::int32_t i32be() { return number<std::int32_t>(std::endian::big); }

 private:
  Bytes rest_;
  std::uint64_t end_offset_;
  bool overran_ = false;
};

/// Reads a source from front to back through one block of memory. `what` names the thing being
/// read, for the TRUNCATED finding.
class StreamReader {
 public:
  explicit StreamReader(const Source& source, std::uint64_t offset = 0)
      : source_(source), window_(source.head()) {
    seek(offset);
  }

  [[nodiscard]] std::uint64_t offset() const { return window_.offset(); }
  [[nodiscard]] std::uint64_t remaining() const {
    return source_.size() - std::min(source_.size(), offset());
  }

  /// The next `count` bytes, valid until the next call.
  Result<ByteReader> take(std::size_t count, std::string_view what) & {
    if (count > window_.rest().size()) TRY(refill(count, what));
    const std::uint64_t start = offset();
    return ByteReader(window_.bytes(count), start);
  }

  /// The same without moving on, and fewer at the end of the source.
  Result<Bytes> peek(std::size_t count) & {
    count = std::min<std::uint64_t>(count, remaining());
    if (count > window_.rest().size()) TRY(refill(count, "the data"));
    return window_.rest().first(count);
  }

  /// Passes the next `count` bytes to `visit`, which returns a Status, in pieces.
  template <class Visit>
  Status scan(std::uint64_t count, std::string_view what, const Visit& visit) {
    TRY(source_.require(offset(), count, what));
    while (count > 0) {
      if (window_.at_end()) TRY(refill(1, what));
      const Bytes piece = window_.bytes(std::min<std::uint64_t>(count, window_.rest().size()));
      TRY(visit(piece));
      count -= piece.size();
    }
    return {};
  }

  /// Reads the bytes all the same: an unreadable sector among them is damage too.
  Status skip(std::uint64_t count, std::string_view what) {
    return scan(count, what, [](Bytes) { return Status(); });
  }

  void seek(std::uint64_t to) {
    if (to >= offset() && to - offset() <= window_.rest().size()) {
      window_.bytes(to - offset());
    } else {
      window_ = ByteReader({}, to);
    }
  }

 private:
  Status refill(std::size_t at_least, std::string_view what) {
    TRY(source_.require(offset(), at_least, what));
    const std::uint64_t length =
        std::min<std::uint64_t>(std::max(at_least, kBlockSize), remaining());
    const Bytes bytes = TRY(source_.view(offset(), length, block_));
    window_ = ByteReader(bytes, offset());
    return {};
  }

  const Source& source_;
  Buffer block_;
  ByteReader window_;
};

}  // namespace talus
