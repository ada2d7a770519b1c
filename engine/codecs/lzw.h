// TIFF's LZW: codes of 9 to 12 bits, highest bit first, that grow one code early.
#pragma once

#include "core/bytes.h"

namespace talus {

struct LzwStream {
  enum class End : std::uint8_t { end_code, end_of_input, bad_code };

  std::uint64_t length = 0;  ///< of all that it holds up to there
  End end = End::end_code;
};

/// Bytes that do not fit are only counted, so an empty `out` checks a stream at several times the
/// speed. The part of `out` beyond the stream's length is spoiled.
LzwStream decode_lzw(Bytes in, MutableBytes out);

/// Whether the stream has the bit order that libtiff wrote before 1991.
inline bool is_old_style_lzw(Bytes in) {
  return in.size() >= 2 && in[0] == std::byte{} && (in[1] & std::byte{1}) != std::byte{};
}

}  // namespace talus
