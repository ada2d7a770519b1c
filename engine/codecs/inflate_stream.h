// DEFLATE streams too long to hold in memory, which libdeflate cannot read in pieces.
#pragma once

#include <memory>

#include "core/bytes.h"
#include "core/result.h"

struct z_stream_s;

namespace talus {

class InflateStream {
 public:
  enum class Wrapper : std::uint8_t { none, zlib, gzip };

  explicit InflateStream(Wrapper wrapper);

  /// A copy goes on from the same place.
  InflateStream(const InflateStream& other);
  InflateStream(InflateStream&&) noexcept = default;
  InflateStream& operator=(InflateStream other) noexcept;
  ~InflateStream() = default;

  /// Takes bytes off the front of `in`, and returns the part of `out` that they filled.
  Result<Bytes> inflate(Bytes& in, MutableBytes out);

  /// Whether the stream has ended, with the right checksum.
  [[nodiscard]] bool ended() const { return ended_; }

  /// Makes ready for another stream.
  void restart();

 private:
  std::unique_ptr<z_stream_s, void (*)(z_stream_s*)> stream_;
  bool ended_ = false;
};

}  // namespace talus
