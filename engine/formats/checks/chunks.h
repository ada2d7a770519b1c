// What checks share: the walk over a chain of chunks, and small ways to read.
#pragma once

#include <functional>

#include "core/byte_reader.h"
#include "formats/format.h"

namespace talus::checks {

struct Chunk {
  std::string name;          ///< for messages, and for the visitor
  std::uint64_t length = 0;  ///< of what follows its header
  bool is_last = false;
};

/// Takes a chunk's header from the stream.
using ReadChunkHeader = std::function<Result<Chunk>()>;
/// May take some of a chunk's content. The rest is read, and passed over.
using VisitChunk = std::function<Status(const Chunk&)>;

/// Goes on until `end`, or a chunk that is the last.
Status walk_chunks(StreamReader& stream, std::uint64_t end, const ReadChunkHeader& read_header,
                   const VisitChunk& visit = {});

/// Reads up to there, if that lies ahead.
Status skip_to(StreamReader& stream, std::uint64_t offset, std::string_view what);
inline Status skip_rest(StreamReader& stream) {
  return stream.skip(stream.remaining(), "the rest");
}

/// Up to so many bytes from the end of a file.
Result<std::string> tail_of(const Source& source, std::size_t length);

/// Inflates the zlib streams of a file, each of which is held whole.
class ZlibChecker {
 public:
  explicit ZlibChecker(Allowance& memory) : memory_(memory) {}

  /// Gives at most `unpacked` bytes, which last until the next call.
  Result<Bytes> inflate_next(StreamReader& stream, std::uint64_t packed, std::uint64_t unpacked,
                             std::string_view what);

 private:
  Allowance& memory_;
  std::uint64_t reserved_ = 0;
  Buffer room_;
};

/// The file is of a kind that the check does not know.
inline Failure beyond_check() { return inapplicable(Code::unknown_format, "not a known format"); }

}  // namespace talus::checks
