// DEFLATE for terrain, which any inflater reads. It is about as small as libdeflate's fastest
// level, and its bytes are the same on every processor.
#pragma once

#include <optional>

#include "codecs/deflate.h"

namespace talus {

/// What is left of resampled terrain after PNG's filter has hardly a repeat in it.
enum class Search : std::uint8_t { none, repeats };

/// Compresses into `out`, and returns the part of it that was used. The framing is not gzip.
Bytes fast_deflate(Framing framing, Bytes in, Search search, Buffer& out);

/// By libdeflate if the user has asked for a level.
inline Bytes deflate_samples(Framing framing, std::optional<int> level, Bytes in, Buffer& out) {
  return level ? deflate(framing, *level, in, out)
               : fast_deflate(framing, in, Search::repeats, out);
}

}  // namespace talus
