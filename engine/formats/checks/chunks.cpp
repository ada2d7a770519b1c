#include "formats/checks/chunks.h"

#include "codecs/deflate.h"
#include "core/text.h"

namespace talus::checks {

Status walk_chunks(StreamReader& stream, std::uint64_t end, const ReadChunkHeader& read_header,
                   const VisitChunk& visit) {
  while (stream.offset() < end) {
    const std::uint64_t start = stream.offset();
    const Chunk chunk = TRY(read_header());
    const std::uint64_t chunk_end = saturating_sum(stream.offset(), chunk.length);
    const std::uint64_t file_end = stream.offset() + stream.remaining();
    if (chunk_end > end) {
      return fail_at(start, end == file_end ? Code::truncated : Code::invalid_payload_length,
                     R"(the chunk "{}" runs past the end of {})", printable(chunk.name),
                     end == file_end ? "the file" : "what holds it");
    }
    if (visit) TRY(visit(chunk));
    TRY(skip_to(stream, chunk_end, "a chunk"));
    if (chunk.is_last) break;
  }
  return {};
}

Status skip_to(StreamReader& stream, std::uint64_t offset, std::string_view what) {
  return offset > stream.offset() ? stream.skip(offset - stream.offset(), what) : Status();
}

Result<std::string> tail_of(const Source& source, std::size_t length) {
  Buffer room;
  length = std::min<std::uint64_t>(length, source.size());
  return std::string(as_text(TRY(source.view(source.size() - length, length, room))));
}

Result<Bytes> ZlibChecker::inflate_next(StreamReader& stream, std::uint64_t packed,
                                        std::uint64_t unpacked, std::string_view what) {
  const std::uint64_t start = stream.offset();
  if (packed > stream.remaining())
    return fail_at(start, Code::truncated, "{} runs past the end of the file", what);
  unpacked = std::min(unpacked, saturating_product(packed, kMostDeflateExpansion));
  if (const std::uint64_t needed = packed + unpacked; needed > std::max(reserved_, kBlockSize)) {
    TRY(memory_.reserve(needed - reserved_, fmt::format("inflating {}", what)));
    reserved_ = needed;
  }
  const Bytes bytes = TRY(stream.take(packed, what)).rest();
  const Inflated inflated = inflate(Framing::zlib, bytes, room_.reset(unpacked));
  if (inflated.outcome == Inflated::Outcome::ok) return room_.bytes().first(inflated.produced);
  return fail_at(start, Code::decompression_failed, "the compressed data of {} is damaged", what);
}

}  // namespace talus::checks
