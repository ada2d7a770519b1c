#include "formats/archives/gzip_stream.h"

#include "codecs/deflate.h"

namespace talus {

Result<bool> GzipCursor::start_next_member(const Source& source) {
  Buffer room;
  const std::uint64_t left = source.size() - offset_;
  const Bytes next = TRY(source.view(offset_, std::min<std::uint64_t>(left, 3), room));
  if (as_text(next) == kGzipSignature) {
    inflater_.restart();
    return true;
  }
  if (TRY(first_nonzero(source, offset_))) trailing_bytes_ = offset_;  // tape tools pad with zeros
  return false;
}

Result<Bytes> GzipCursor::read(const Source& source, MutableBytes out) {
  MutableBytes room = out;
  Buffer block;
  for (Bytes pending; !room.empty() && !finished_;) {
    if (pending.empty()) {
      // Nothing is kept for the next call, so take little more than will be needed.
      const std::uint64_t wanted = std::min(room.size() + kKiB, kBlockSize);
      pending = TRY(source.view(offset_, std::min(wanted, source.size() - offset_), block));
    }
    const std::size_t offered = pending.size();
    const auto inflated = inflater_.inflate(pending, room);
    offset_ += offered - pending.size();
    if (!inflated) return fail_at(offset_, inflated.error().code, "{}", inflated.error().message);
    room = room.subspan(inflated->size());
    position_ += inflated->size();
    if (inflater_.ended()) {
      finished_ = !TRY(start_next_member(source));
    } else if (offered == 0 && inflated->empty()) {
      return fail_at(offset_, Code::truncated, "the file ends in the middle of its gzip stream");
    }
  }
  return out.first(out.size() - room.size());
}

void GzipCursor::add_findings(Findings& findings) const {
  if (!trailing_bytes_) return;
  findings.warn(
      fail_at(trailing_bytes_, Code::trailing_bytes, "the file goes on after its gzip stream"));
}

Result<std::uint64_t> likely_size_inside_gzip(const Source& source) {
  StreamReader trailer(source, std::max<std::uint64_t>(source.size(), 4) - 4);
  const std::uint64_t stated = TRY(trailer.take(4, "the gzip trailer")).u32le();
  return stated <= source.size() * kMostDeflateExpansion ? stated : 0;
}

}  // namespace talus
