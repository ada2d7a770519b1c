// DEFLATE through libdeflate, which works on whole buffers. Each thread keeps its own state.
#pragma once

#include "core/buffer.h"

namespace talus {

enum class Framing : std::uint8_t { raw, zlib, gzip };

/// The format's own limit: one bit for a length of 258, and one for its distance.
inline constexpr std::uint64_t kMostDeflateExpansion = 1032;

struct Inflated {
  enum class Outcome : std::uint8_t { ok, corrupt, too_long };
  Outcome outcome;
  std::size_t consumed;
  std::size_t produced;
};

Inflated inflate(Framing framing, Bytes in, MutableBytes out);

/// Compresses into `out`, and returns the part of it that was used.
Bytes deflate(Framing framing, int level, Bytes in, Buffer& out);

}  // namespace talus
