#include "core/sink.h"

namespace talus {

Status copy_out(Scratch& scratch, std::span<const ByteRange> ranges, Sink& sink) {
  std::vector<std::span<const ByteRange>> batches;
  std::vector<std::uint64_t> lengths;
  for (const ByteRange& range : ranges) {
    if (lengths.empty() || lengths.back() >= kBlockSize) {
      batches.emplace_back();
      lengths.push_back(0);
    }
    batches.back() = {&range - batches.back().size(), batches.back().size() + 1};
    lengths.back() += range.length;
  }
  const auto read = [&](std::size_t index, Piece& piece) -> Status {
    MutableBytes rest = piece.room.reset(lengths[index]);
    piece.bytes = rest;
    for (const ByteRange& range : batches[index]) {
      TRY(scratch.read(range.offset, rest.first(range.length)));
      rest = rest.subspan(range.length);
    }
    return {};
  };
  return flow_over<Piece>(batches.size(), {thread_count() + 1},
                          {.work = read, .commit = [&](std::size_t, Piece& piece) {
                             return sink.append_later(piece.bytes);
                           }});
}

}  // namespace talus
