// FLAC, after RFC 9639. A frame states no length, but it ends with its CRC-16, so the running CRC
// is zero just where the next one begins. That finds all frames without decoding any.

#include "codecs/forward_crc.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"

namespace talus::checks {
namespace {

constexpr std::size_t kLongestFrameHeader = 16;

/// The samples in the frame that begins with these bytes, or 0 if none does.
std::uint32_t samples_in_frame(Bytes start) {
  ByteReader in(start);
  if (in.u16be() >> 1 != 0x7FFC) return 0;
  const unsigned codes = in.u8();
  const unsigned size_code = codes >> 4;
  const unsigned rate_code = codes & 15;
  in.u8();                                              // channels and depth
  in.bytes(std::max(std::countl_one(in.u8()), 1) - 1);  // its number, coded as in UTF-8
  const std::uint32_t samples = size_code == 0   ? 0
                                : size_code == 1 ? 192
                                : size_code == 6 ? in.u8() + 1U
                                : size_code == 7 ? in.u16be() + 1U
                                : size_code < 6  ? 144U << size_code
                                                 : 1U << size_code;
  in.bytes(rate_code == 12 ? 1 : rate_code == 13 || rate_code == 14 ? 2 : 0);
  in.u8();
  return !in.overran() && FlacHeaderCrc::of(start.first(in.offset())) == 0 ? samples : 0;
}

Status skip_id3(StreamReader& stream) {
  while (as_text(TRY(stream.peek(3))) == "ID3") {
    ByteReader header = TRY(stream.take(10, "the ID3 tag"));
    const bool has_footer = (std::to_integer<unsigned>(header.bytes(6).back()) & 0x10) != 0;
    std::uint64_t length = 0;
    while (!header.at_end()) length = length << 7 | header.u8();
    TRY(stream.skip(length + (has_footer ? 10 : 0), "the ID3 tag"));
  }
  return {};
}

/// Taggers append ID3v1 and APE tags, although the format has no place for them.
Result<std::uint64_t> end_of_audio(const Source& source) {
  constexpr std::size_t kId3Bytes = 128;
  constexpr std::size_t kApeFooterBytes = 32;
  const std::string tail = TRY(tail_of(source, kId3Bytes + kApeFooterBytes));
  if (tail.size() < kId3Bytes + kApeFooterBytes) return source.size();
  const bool has_id3 = tail.substr(kApeFooterBytes).starts_with("TAG");
  std::uint64_t tags = has_id3 ? kId3Bytes : 0;
  if (ByteReader ape(as_bytes(tail).subspan(kId3Bytes - tags)); ape.text(8) == "APETAGEX") {
    const auto [version, length, items] = ape.triple<std::uint32_t>();
    tags += std::uint64_t{length} + (ape.u32le() >> 31) * kApeFooterBytes;
  }
  return source.size() - std::min(source.size(), tags);
}

/// Returns the number of samples.
Result<std::uint64_t> check_frames(StreamReader& stream, const Source& source) {
  const std::uint64_t end = TRY(end_of_audio(source));
  std::uint64_t samples = 0;
  std::uint64_t last_frame = stream.offset();
  bool is_followed = false;
  std::uint16_t crc = 0;
  while (stream.offset() < end) {
    const std::uint64_t offset = stream.offset();
    const Bytes ahead = TRY(stream.peek(std::min(kBlockSize / 16, end - offset)));
    const std::size_t length =
        ahead.size() - (offset + ahead.size() < end ? kLongestFrameHeader : 0);
    const std::string_view text = as_text(ahead.first(length));
    std::size_t summed = 0;
    for (auto at = text.find('\xFF'); at != std::string_view::npos;
         at = text.find('\xFF', at + 1)) {
      const std::uint32_t count = samples_in_frame(ahead.subspan(at));
      if (count == 0) continue;
      crc = FlacFrameCrc::of(ahead.first(at).subspan(std::exchange(summed, at)), crc);
      is_followed = crc != 0;
      if (is_followed) continue;
      samples += count;
      last_frame = offset + at;
    }
    crc = FlacFrameCrc::of(ahead.first(length).subspan(summed), crc);
    stream.seek(offset + length);
  }
  if (crc == 0) return samples;
  if (is_followed)
    return fail_at(last_frame, Code::payload_checksum_mismatch, "a frame does not have its CRC");
  return fail_at(last_frame, Code::truncated, "the last frame is cut, or does not have its CRC");
}

}  // namespace

Status check_flac(const Input& input) {
  StreamReader stream(input.source);
  TRY(skip_id3(stream));
  if (TRY(stream.take(4, "the signature")).text(4) != "fLaC") return beyond_check();
  std::optional<std::uint64_t> stated;
  TRY(walk_chunks(
      stream, input.source.size(),
      [&]() -> Result<Chunk> {
        const std::uint32_t header = TRY(stream.take(4, "the metadata")).u32be();
        return Chunk{"metadata", header & 0xFFFFFF, header >> 31 != 0};
      },
      [&](const Chunk&) -> Status {
        if (stated) return {};
        ByteReader info = TRY(stream.take(18, "the stream's description"));
        info.bytes(10);
        stated = info.number<std::uint64_t>(std::endian::big) & 0xF'FFFF'FFFF;
        return {};
      }));
  const std::uint64_t samples = TRY(check_frames(stream, input.source));
  if (samples == 0 && stated != 0U)
    return fail_at(stream.offset(), Code::truncated, "the file ends before its first frame");
  // FFmpeg keeps the old count when it copies a part of the frames.
  if (samples < stated) {
    input.findings.warn(fail(Code::inconsistent_field,
                             "it states {} samples and has {}, so it may be cut", *stated,
                             samples));
  }
  return skip_rest(stream);
}

}  // namespace talus::checks
