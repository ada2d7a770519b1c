#include "core/payload.h"

#include "core/flow.h"
#include "talus/kernels.h"

namespace talus {

std::uint32_t Payload::extend(std::uint32_t crc, Bytes bytes) const {
  return checksum_ == Checksum::crc32 ? kernels::crc32(bytes, crc) : 0;
}

Result<Bytes> Payload::read(std::uint64_t at, std::size_t length, Buffer& scratch) {
  const Bytes bytes = TRY(source_.view(offset_ + at, length, scratch));
  const CheckedRange range{length, extend(0, bytes)};
  const std::lock_guard lock(mutex_);
  checked_.insert_or_assign(at, range);
  return bytes;
}

Result<std::uint32_t> Payload::scan(std::uint32_t crc, std::uint64_t from, std::uint64_t to) const {
  Buffer block;
  while (from < to) {
    // Blocks end on page boundaries of the file, which the kernel copies fastest.
    const std::uint64_t length = std::min(to - from, kBlockSize - (offset_ + from) % kBlockSize);
    crc = extend(crc, TRY(source_.view(offset_ + from, length, block)));
    from += length;
  }
  return crc;
}

Result<std::uint32_t> Payload::scan_in_ranges(std::uint32_t crc, std::uint64_t from,
                                              std::uint64_t to) const {
  constexpr std::uint64_t kRange = 4 * kMiB;
  if (to - from <= kRange || source_.prefers_order()) return scan(crc, from, to);
  std::vector<CheckedRange> ranges(divide_up(to - from, kRange));
  TRY(for_each_index(ranges.size(), [&](std::size_t index) -> Status {
    const std::uint64_t start = from + index * kRange;
    ranges[index].length = std::min(kRange, to - start);
    ranges[index].crc = TRY(scan(0, start, start + ranges[index].length));
    return {};
  }));
  for (const CheckedRange& range : ranges)
    crc = kernels::crc32_combine(crc, range.crc, range.length);
  return crc;
}

Result<std::uint32_t> Payload::finish() const {
  std::uint32_t crc = 0;
  std::uint64_t done = 0;
  for (const auto& [start, range] : checked_) {
    if (start < done) continue;
    crc = TRY(scan_in_ranges(crc, done, start));
    crc = kernels::crc32_combine(crc, range.crc, range.length);
    done = start + range.length;
  }
  return scan_in_ranges(crc, done, size_);
}

}  // namespace talus
