// A gzip file as a stream. libarchive can read these too, but does not check their CRC.
#pragma once

#include "bytes/byte_reader.h"
#include "bytes/inflate_stream.h"

namespace talus {

inline constexpr std::string_view kGzipSignature = "\x1F\x8B\x08";

class GzipStream {
 public:
  explicit GzipStream(const Source& source) : source_(source), stream_(source) {}

  /// Fills `out`, unless the stream ends first. Returns the part that was filled.
  Result<Bytes> read(MutableBytes out);

  /// Reads to the end, for the sake of the checksum.
  Status drain();

  /// Where bytes begin that are not gzip, once the stream has ended.
  [[nodiscard]] std::optional<std::uint64_t> trailing_bytes() const { return trailing_bytes_; }

 private:
  /// Whether another gzip member follows the one that ended.
  Result<bool> start_next_member();

  const Source& source_;
  StreamReader stream_;
  Bytes pending_;
  InflateStream inflater_{InflateStream::Wrapper::gzip};
  bool finished_ = false;
  std::optional<std::uint64_t> trailing_bytes_;
};

}  // namespace talus
