// What a baseline knows of a file.
#pragma once

#include <optional>

#include "core/hash.h"

namespace talus {

/// Why a change that looks like an edit was not taken for one. Baselines store these numbers.
enum class Doubt : std::uint8_t { none, shifted_time, lost_time, mass_change, older };

/// Whose file it is. Only content is missed when it goes.
enum class FileRole : std::uint8_t {
  content,
  working,     ///< a program's, which may write anything to it at any time
  git_object,  ///< which never changes, but goes when Git packs or prunes it
};

/// Content that was found in place of the good one.
struct BadContent {
  Digest digest{};
  std::int64_t modified = 0;

  friend bool operator==(const BadContent&, const BadContent&) = default;
};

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
  Doubt doubt = Doubt::none;
  /// What a sweep has reported, so that it can be told from work that is saved over it, and from
  /// further rot.
  std::optional<BadContent> bad;

  [[nodiscard]] bool has_alarm() const { return rotten || damage || bad || doubt != Doubt::none; }
  [[nodiscard]] FileState without_alarm() const { return {size, modified, digest, crc, is_hollow}; }

  friend bool operator==(const FileState&, const FileState&) = default;
};

/// A file whose content stayed while its time changed.
struct Retiming {
  std::int64_t before = 0;
  std::int64_t after = 0;
  std::int64_t noted = 0;  ///< when the sweep began that found it
};

}  // namespace talus
