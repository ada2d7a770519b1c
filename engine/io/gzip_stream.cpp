#include "io/gzip_stream.h"

namespace talus {

Result<bool> GzipStream::start_next_member() {
  const std::uint64_t at = stream_.offset() - std::exchange(pending_, {}).size();
  if (at == source_.size()) return false;
  stream_.seek(at);
  pending_ =
      TRY(stream_.take(std::min<std::uint64_t>(stream_.remaining(), kBlockSize), "the gzip stream"))
          .rest();
  if (!as_text(pending_).starts_with(kGzipSignature)) {
    // Tape tools pad with zeros.
    if (as_text(pending_).find_first_not_of('\0') != std::string_view::npos) trailing_bytes_ = at;
    return false;
  }
  inflater_.restart();
  return true;
}

Result<Bytes> GzipStream::read(MutableBytes out) {
  MutableBytes room = out;
  while (!room.empty() && !finished_) {
    if (pending_.empty()) {
      if (stream_.remaining() == 0) {
        return fail_at(source_.size(), Code::truncated,
                       "the file ends in the middle of its gzip stream");
      }
      pending_ = TRY(stream_.take(std::min<std::uint64_t>(stream_.remaining(), kBlockSize),
                                  "the gzip stream"))
                     .rest();
    }
    auto inflated = inflater_.inflate(pending_, room);
    if (!inflated) {
      return fail_at(stream_.offset() - pending_.size(), inflated.error().code, "{}",
                     inflated.error().message);
    }
    room = room.subspan(inflated->size());
    if (inflater_.ended()) finished_ = !TRY(start_next_member());
  }
  return out.first(out.size() - room.size());
}

Status GzipStream::drain() {
  const Buffer block(kBlockSize);
  while (!finished_) TRY(read(block.bytes()));
  return {};
}

}  // namespace talus
