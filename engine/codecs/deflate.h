// DEFLATE through libdeflate, which works on whole buffers. Each thread keeps its own state.
#pragma once

#include "core/buffer.h"

namespace talus {

enum class Framing : std::uint8_t {
  raw,
  zlib,
  gzip,
  /// Only written: raw blocks that end on a byte, none of which is the last. So threads can make
  /// the pieces of one stream, which `kEndOfPieces` then closes.
  piece,
};

/// An empty last block.
inline constexpr std::string_view kEndOfPieces{"\x03\x00", 2};
/// A smaller stream is made in one go, which packs a little better.
inline constexpr std::uint64_t kLeastInPieces = 8 * kMiB;
inline constexpr std::uint64_t kPieceBytes = kMiB;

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
