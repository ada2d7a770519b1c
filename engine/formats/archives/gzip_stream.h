// A gzip file as a stream. libarchive can read these too, but does not check their CRC.
#pragma once

#include "codecs/inflate_stream.h"
#include "core/byte_reader.h"
#include "formats/archives/container.h"

namespace talus {

inline constexpr std::string_view kGzipSignature = "\x1F\x8B\x08";

/// A place in a gzip file. It holds no source, so it can be kept, and a copy goes on from there.
class GzipCursor {
 public:
  /// Fills `out`, unless the stream ends first. Returns the part that was filled.
  Result<Bytes> read(const Source& source, MutableBytes out);

  /// In the inflated bytes.
  [[nodiscard]] std::uint64_t position() const { return position_; }

  /// Warns of bytes that are not gzip, once the stream has ended.
  void add_findings(Findings& findings) const;

 private:
  /// Whether another gzip member follows the one that ended.
  Result<bool> start_next_member(const Source& source);

  InflateStream inflater_{InflateStream::Wrapper::gzip};
  std::uint64_t offset_ = 0;
  std::uint64_t position_ = 0;
  bool finished_ = false;
  std::optional<std::uint64_t> trailing_bytes_;
};

class GzipStream final : public MemberStream {
 public:
  explicit GzipStream(const Source& source) : source_(source) {}

  Result<Bytes> read(MutableBytes out) override { return cursor_.read(source_, out); }
  void add_findings(Findings& findings) const override { cursor_.add_findings(findings); }

 private:
  const Source& source_;
  GzipCursor cursor_;
};

/// What the trailer says, which is the size of the last member only, and only modulo 4 GiB.
Result<std::uint64_t> likely_size_inside_gzip(const Source& source);

}  // namespace talus
