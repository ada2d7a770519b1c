// File descriptors, file identities, and errno as an Error.
#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <compare>
#include <map>
#include <utility>

#include "core/bytes.h"
#include "core/result.h"

namespace talus {

class Fd {
 public:
  explicit Fd(int number = -1) : number_(number) {}
  Fd(Fd&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Fd& operator=(Fd&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Fd() { std::ignore = close(); }

  [[nodiscard]] int get() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

  /// False, with errno set, if it failed. Network file systems report a failed write only here.
  [[nodiscard]] bool close();

 private:
  int number_;
};

struct FileId {
  /// Objects have no links, so their paths tell them apart.
  static FileId of_object(std::string_view path);
  [[nodiscard]] bool is_on_disk() const { return inode != 0 && device != kNoDevice; }

  static constexpr std::uint64_t kNoDevice = ~std::uint64_t{0};
  std::uint64_t device = 0;
  std::uint64_t inode = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the 0 that <=> compares with
  friend auto operator<=>(const FileId&, const FileId&) = default;
};

/// In hex, by the names of their kinds, such as "CRC32".
using Checksums = std::map<std::string, std::string>;
/// The name of a checksum that is only what an object's tag seems to be.
inline constexpr std::string_view kTagAsMd5 = "MD5 (by its ETag)";

/// Times are in nanoseconds since 1970.
struct FileStamp {
  FileId id;
  std::uint64_t size = 0;
  std::int64_t modified = 0;
  std::int64_t status_changed = 0;
  mode_t mode = 0;
  std::uint32_t links = 0;
  std::uint64_t version = 0;  ///< a hash of the tag that a server gives its content

  [[nodiscard]] bool is_same_version(const FileStamp& other) const {
    return id == other.id && size == other.size && modified == other.modified &&
           version == other.version;
  }
  /// Changes whenever the content may have, and stays the same from run to run otherwise.
  [[nodiscard]] std::uint64_t fingerprint() const;

  [[nodiscard]] bool is_file() const { return S_ISREG(mode); }
  [[nodiscard]] bool is_folder() const { return S_ISDIR(mode); }
  [[nodiscard]] bool is_link() const { return S_ISLNK(mode); }
};

enum class Links : std::uint8_t { follow, keep };

/// Nothing, with errno set, on failure. An empty path is the current folder.
std::optional<FileStamp> stamp_of(const std::string& path, Links links = Links::follow);
std::optional<FileStamp> stamp_of(const Fd& file);
inline bool is_folder(const std::string& path) {
  return stamp_of(path).value_or(FileStamp{}).is_folder();
}
/// Zeros for a file that is not on the disk, and for one on the web. It asks no server.
FileId id_of(const std::string& path);

std::int64_t nanoseconds_now();

/// TMPDIR, or else /tmp.
std::string temporary_folder();
/// There, or else in memory.
Fd nameless_file();

/// "cannot <action>: <what errno says>". A full disk stops the run.
Failure system_failure(std::string_view action, std::string_view path = {}, int error = errno);

/// Fills `out` from `offset` on. False, with errno set, on failure, which the end of the file is
/// too.
[[nodiscard]] bool read_all(int file, MutableBytes out, std::uint64_t offset);

/// Writes all of `bytes`, at `offset` if there is one. False, with errno set, on failure.
[[nodiscard]] bool write_all(int file, Bytes bytes,
                             std::optional<std::uint64_t> offset = std::nullopt);

}  // namespace talus
