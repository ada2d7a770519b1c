// What a baseline knows of a file.
#pragma once

#include <optional>

#include "core/hash.h"

namespace talus {

/// Size, time and hashes are those of the good content. Times are in nanoseconds since 1970.
struct FileState {
  std::uint64_t size = 0;
  std::int64_t modified = 0;
  Digest digest{};
  std::optional<std::uint32_t> crc;  ///< an entry from version 1 has none until it is read again
  bool is_hollow = false;            ///< it was empty, all zeros or an LFS pointer even then
  /// A silent change was seen. It stands, whatever happens to the file's time, until it is undone.
  bool rotten = false;
  /// Of damaged content that the user has acknowledged.
  std::optional<Digest> damage;
  std::int64_t last_sound = 0;  ///< 0 if that is unknown

  friend bool operator==(const FileState&, const FileState&) = default;
};

}  // namespace talus
