#include "formats/tile_stores/write_ahead_log.h"

#include <bit>

#include "core/byte_reader.h"

namespace talus::mbtiles {
namespace {

constexpr std::size_t kHeaderSize = 32;
constexpr std::size_t kFrameHeaderSize = 24;
constexpr std::uint32_t kMagic = 0x377F0682;  // plus 1 if the checksums read big-endian words

/// It runs on from the header through all frames.
struct Checksum {
  std::endian order;
  std::uint32_t first = 0;
  std::uint32_t second = 0;

  void add(Bytes bytes) {
    for (ByteReader in(bytes); !in.at_end();) {
      first += in.number<std::uint32_t>(order) + second;
      second += in.number<std::uint32_t>(order) + first;
    }
  }
  bool is_next_in(ByteReader& in) const {
    const std::array stated{in.u32be(), in.u32be()};
    return stated == std::array{first, second};
  }
};

}  // namespace

Result<WriteAheadLog> WriteAheadLog::read(std::shared_ptr<const Source> bytes) {
  WriteAheadLog log{std::move(bytes)};
  StreamReader stream(*log.bytes);
  if (stream.remaining() < kHeaderSize) return log;
  ByteReader header = TRY(stream.take(kHeaderSize, "the log's header"));
  const Bytes summed = header.rest().first(kHeaderSize - 8);
  const std::uint32_t magic = header.u32be();
  header.bytes(4);
  log.page_size = header.u32be();
  header.bytes(4);
  const std::uint64_t salt = header.u64le();
  Checksum checksum{magic == kMagic ? std::endian::little : std::endian::big};
  checksum.add(summed);
  if ((magic & ~1U) != kMagic || !std::has_single_bit(log.page_size) || log.page_size < 512 ||
      log.page_size > 65536 || !checksum.is_next_in(header))
    return fail(Code::header_checksum_mismatch, "the write-ahead log has a damaged header");

  std::map<std::uint64_t, std::uint64_t> uncommitted;
  while (stream.remaining() >= kFrameHeaderSize + log.page_size) {
    ByteReader frame = TRY(stream.take(kFrameHeaderSize + log.page_size, "a frame of the log"));
    checksum.add(frame.rest().first(8));
    checksum.add(frame.rest().last(log.page_size));
    const std::uint64_t page = frame.u32be();
    const std::uint64_t pages_after_commit = frame.u32be();
    if (frame.u64le() != salt || page == 0 || !checksum.is_next_in(frame)) break;
    uncommitted[page - 1] = frame.offset();
    if (pages_after_commit == 0) continue;
    for (const auto& [number, offset] : std::exchange(uncommitted, {})) log.pages[number] = offset;
    log.database_size = pages_after_commit * log.page_size;
  }
  return log;
}

LoggedSource::LoggedSource(const Source& file, const WriteAheadLog& log)
    : Source({}), file_(file), log_(log) {
  set_contents({}, log.pages.empty() ? file.size() : log.database_size);
}

Status LoggedSource::fetch(std::uint64_t offset, MutableBytes out) const {
  if (log_.pages.empty()) return file_.read(offset, out);
  while (!out.empty()) {
    const std::uint64_t skipped = offset % log_.page_size;
    const MutableBytes part =
        out.first(std::min<std::uint64_t>(out.size(), log_.page_size - skipped));
    const auto logged = log_.pages.find(offset / log_.page_size);
    TRY(logged != log_.pages.end() ? log_.bytes->read(logged->second + skipped, part)
                                   : file_.read(offset, part));
    offset += part.size();
    out = out.subspan(part.size());
  }
  return {};
}

}  // namespace talus::mbtiles
