// Ogg, after RFC 3533: pages with a CRC each, of streams whose last page has a flag.

#include <set>

#include "codecs/forward_crc.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "formats/signatures.h"

namespace talus::checks {

Status check_ogg(const Input& input) {
  constexpr std::size_t kBeforeCrc = 22;
  constexpr std::size_t kMostStreams = 1024;
  constexpr std::uint8_t kEndsStream = 4;
  StreamReader stream(input.source);
  std::set<std::uint32_t> unfinished;
  while (stream.remaining() > 0) {
    const std::uint64_t start = stream.offset();
    // One wrong bit in a page's signature leaves most of that.
    const std::string_view found = as_text(TRY(stream.peek(4)));
    if (unfinished.empty() && !found.starts_with("Og") && !found.ends_with("gS")) {
      note_trailing_bytes(input, start);
      return skip_rest(stream);
    }
    ByteReader header = TRY(stream.take(kBeforeCrc + 5, "a page"));
    std::uint32_t crc = OggCrc::of(header.rest().first(kBeforeCrc));
    if (header.text(4) != "OggS")
      return fail_at(start, Code::invalid_magic, "no page begins where the one before ends");
    const bool ends_stream = (header.u16be() & kEndsStream) != 0;
    header.u64le();  // the position in time
    const std::uint32_t serial = header.u32le();
    header.u32le();  // the page's number
    const std::uint32_t stated = header.u32le();
    crc = OggCrc::of(header.rest(), OggCrc::of(std::array<std::byte, 4>{}, crc));
    std::size_t length = 0;
    const Bytes segments = TRY(stream.take(header.u8(), "a page")).rest();
    for (const std::byte segment : segments) length += std::to_integer<std::size_t>(segment);
    crc = OggCrc::of(segments, crc);
    if (OggCrc::of(TRY(stream.take(length, "a page")).rest(), crc) != stated)
      return fail_at(start, Code::payload_checksum_mismatch, "a page does not have its CRC");
    if (ends_stream) {
      unfinished.erase(serial);
    } else if (unfinished.size() < kMostStreams) {
      unfinished.insert(serial);
    }
  }
  if (!unfinished.empty()) {
    input.findings.warn(fail_at(stream.offset(), Code::missing_end_marker,
                                "the last page does not end its stream, so the file may be cut"));
  }
  return {};
}

}  // namespace talus::checks
