// A large range of a source that must be read in full, and perhaps checksummed.
//
// Whatever a conversion reads is checksummed while it is in cache; `finish` reads only the rest,
// and combines the pieces. So the bytes that were converted are the bytes that were checked.
#pragma once

#include <map>
#include <mutex>

#include "core/source.h"

namespace talus {

class Payload {
 public:
  enum class Checksum : std::uint8_t { none, crc32 };

  Payload(const Source& source, std::uint64_t offset, std::uint64_t size, Checksum checksum)
      : source_(source), offset_(offset), size_(size), checksum_(checksum) {}

  /// `at` counts from the start of the payload.
  Result<Bytes> read(std::uint64_t at, std::size_t length, Buffer& scratch);

  /// The same for bytes that `finish` will read again.
  Status peek(std::uint64_t at, MutableBytes out) const { return source_.read(offset_ + at, out); }

  [[nodiscard]] bool has_checksum() const { return checksum_ != Checksum::none; }

  /// Reads what has not been read, and returns the CRC of the whole (0 for Checksum::none).
  [[nodiscard]] Result<std::uint32_t> finish() const;

 private:
  struct CheckedRange {
    std::uint64_t length;
    std::uint32_t crc;
  };

  [[nodiscard]] std::uint32_t extend(std::uint32_t crc, Bytes bytes) const;
  [[nodiscard]] Result<std::uint32_t> scan(std::uint32_t crc, std::uint64_t from,
                                           std::uint64_t to) const;
  [[nodiscard]] Result<std::uint32_t> scan_in_ranges(std::uint32_t crc, std::uint64_t from,
                                                     std::uint64_t to) const;

  const Source& source_;
  std::uint64_t offset_;
  std::uint64_t size_;
  Checksum checksum_;
  std::mutex mutex_;
  std::map<std::uint64_t, CheckedRange> checked_;
};

}  // namespace talus
