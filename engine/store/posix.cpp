#include "store/posix.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <system_error>

#include "core/hash.h"
#include "core/text.h"
#include "store/machine.h"
#include "store/url.h"

namespace talus {
namespace {

std::int64_t nanoseconds(timespec time) {
  constexpr std::int64_t kPerSecond = 1'000'000'000;
  constexpr std::int64_t kMostSeconds = std::numeric_limits<std::int64_t>::max() / kPerSecond - 1;
  return std::clamp<std::int64_t>(time.tv_sec, -kMostSeconds, kMostSeconds) * kPerSecond +
         time.tv_nsec;
}

FileStamp to_stamp(const struct stat& status) {
  return {{status.st_dev, status.st_ino},
          static_cast<std::uint64_t>(status.st_size),
          nanoseconds(status.st_mtim),
          nanoseconds(status.st_ctim),
          status.st_mode,
          static_cast<std::uint32_t>(status.st_nlink)};
}

}  // namespace

std::uint64_t FileStamp::fingerprint() const {
  constexpr std::int64_t kSecond = 1'000'000'000;
  const std::uint64_t hash = hash_of_all(id.inode, size, modified, status_changed, version);
  // Where times tick in seconds, a file that was just written may change again unnoticed.
  const bool may_change =
      status_changed % kSecond == 0 && nanoseconds_now() - status_changed < 2 * kSecond;
  return may_change ? hash_on(hash, nanoseconds_now() / kSecond * kSecond + getpid()) : hash;
}

bool Fd::close() {
  return number_ < 0 || ::close(std::exchange(number_, -1)) == 0 || errno == EINTR;
}

std::optional<FileStamp> stamp_of(const std::string& path, Links links) {
  struct stat status {};
  if (fstatat(AT_FDCWD, path.empty() ? "." : path.c_str(), &status,
              links == Links::keep ? AT_SYMLINK_NOFOLLOW : 0) != 0) {
    return std::nullopt;
  }
  return to_stamp(status);
}

std::optional<FileStamp> stamp_of(const Fd& file) {
  struct stat status {};
  if (fstat(file.get(), &status) != 0) return std::nullopt;
  return to_stamp(status);
}

FileId FileId::of_object(std::string_view path) {
  return {kNoDevice, hash_of(as_bytes(without_suffix(path, "/")))};
}

FileId id_of(const std::string& path) {
  return is_in_bucket(path) ? FileId::of_object(path) : stamp_of(path).value_or(FileStamp{}).id;
}

std::string temporary_folder() {
  const std::string_view folder = environment("TMPDIR");
  return std::string(folder.empty() ? "/tmp" : folder);
}

Fd nameless_file() {
  Fd file(open(temporary_folder().c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, S_IRUSR | S_IWUSR));
  return file ? std::move(file) : Fd(memfd_create("talus", MFD_CLOEXEC));
}

std::int64_t nanoseconds_now() {
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

Failure system_failure(std::string_view action, std::string_view path, int error) {
  Failure failure =
      fail(error == ENAMETOOLONG ? Code::limit_exceeded : Code::io_error, "cannot {}{}{}: {}",
           action, path.empty() ? "" : " ", path, std::generic_category().message(error));
  if (error == ENOSPC || error == EDQUOT) failure.value().reaction = Reaction::stop_run;
  if (error == ENOENT || error == ENOTDIR) failure.value().absence = Absence::certain;
  return failure;
}

bool read_all(int file, MutableBytes out, std::uint64_t offset) {
  while (!out.empty()) {
    errno = EIO;
    const ssize_t count = pread(file, out.data(), out.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return false;
    out = out.subspan(count);
    offset += count;
  }
  return true;
}

bool write_all(int file, Bytes bytes, std::optional<std::uint64_t> offset) {
  while (!bytes.empty()) {
    const ssize_t count =
        offset ? pwrite(file, bytes.data(), bytes.size(), static_cast<off_t>(*offset))
               : write(file, bytes.data(), bytes.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return false;
    bytes = bytes.subspan(count);
    if (offset) *offset += count;
  }
  return true;
}

}  // namespace talus
