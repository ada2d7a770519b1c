// Codecs of plain bytes, as `talus bench --codecs` races them: without a format's checksum, and
// through two functions that a user's library can export too.
#pragma once

#include <vector>

#include "core/result.h"
#include "core/value.h"

namespace talus {

struct ByteCodec {
  std::string name;
  /// Both return the size of what they have made, or 0.
  std::size_t (*encode)(const void* in, std::size_t size, void* out, std::size_t room,
                        int level) = nullptr;
  std::size_t (*decode)(const void* in, std::size_t size, void* out, std::size_t room) = nullptr;
  int least_level = 0;
  int level = 0;
  int most_level = 0;
  std::string library;  ///< its path, if it is the user's
};

/// From a list such as "deflate:6,zstd:1-3,lz4,./mine.so". Each has the name and the level that
/// were asked for.
Result<std::vector<ByteCodec>> byte_codecs_in(std::string_view list);

/// Of the libraries behind all codecs, by their names.
Fields codec_versions();

}  // namespace talus
