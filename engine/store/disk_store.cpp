#include "store/disk_store.h"

#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "store/remote_file.h"
#include "store/url.h"

namespace talus {

FileSource::FileSource(const Cancellation& cancellation)
    : Source({}), cancellation_(cancellation) {}

FileSource::~FileSource() { drop_cached(0); }

Status FileSource::open(const char* path, int folder) {
  TRY(open_unread(path, folder));
  return read_head();
}

Status FileSource::open_lazily(const char* path) {
  TRY(open_unread(path));
  if (remote_) return read_head();
  set_contents({}, stamp_.size);
  return {};
}

Status FileSource::open_unread(const char* path, int folder) {
  if (folder == AT_FDCWD && cancellation_.network() != nullptr && is_remote(path)) {
    remote_ = std::make_unique<RemoteFile>(cancellation_, path);
    return remote_->ask_for_start();
  }
  const int file = openat(folder, path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
  if (file < 0) return system_failure("open the file");
  file_ = Fd(file);
  return take_stamp();
}

void FileSource::expect(std::span<const ByteRange> ranges) const {
  if (remote_) remote_->expect(ranges);
}

Result<std::map<std::string, std::string>> FileSource::stated_checksums() const {
  return remote_ ? remote_->stated_checksums() : Parameters();
}

Status FileSource::reload() {
  if (remote_) remote_->forget();
  if (!remote_) TRY(take_stamp());
  return read_head();
}

Status FileSource::take_stamp() {
  const auto stamp = stamp_of(file_);
  if (!stamp) return system_failure("read the file's status");
  if (!stamp->is_file()) return inapplicable(Code::unknown_format, "not a regular file");
  stamp_ = *stamp;
  // What has not been written out yet cannot be dropped.
  if (cancellation_.pacing().bypasses_cache)
    sync_file_range(
        file_.get(), 0, 0,
        SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER);
  drop_cached(0);
  return {};
}

void FileSource::ask_for_head() const {
  if (head_size() > 0)
    posix_fadvise(file_.get(), 0, static_cast<off_t>(head_size()), POSIX_FADV_WILLNEED);
}

void FileSource::ask_early(std::uint64_t offset) const {
  if (remote_) remote_->ask_early(offset);
}

Status FileSource::read_head() {
  if (remote_) {
    const Bytes start = TRY(remote_->open());
    stamp_ = remote_->stamp();
    set_contents(start, stamp_.size);
    return wait_for_turn(start.size());
  }
  set_contents({}, stamp_.size);
  TRY(fetch(0, resident_.reset(head_size())));
  set_contents(resident_.bytes(), stamp_.size);
  return {};
}

bool FileSource::has_changed() const {
  const auto now = remote_ ? std::nullopt : stamp_of(file_);  // each remote read has checked
  return now && stamp_.is_file() && (now->size != stamp_.size || now->modified != stamp_.modified);
}

bool FileSource::is_open_for_writing() const {
  // A writer that comes during the lease would raise SIGIO, which is fatal.
  if (fcntl(file_.get(), F_SETSIG, SIGURG) != 0) return false;
  if (fcntl(file_.get(), F_SETLEASE, F_RDLCK) == 0) {
    fcntl(file_.get(), F_SETLEASE, F_UNLCK);
    return false;
  }
  // Network file systems give the same answer whenever they hold no delegation.
  struct statfs system {};
  return errno == EAGAIN && fstatfs(file_.get(), &system) == 0 &&
         std::ranges::count(
             std::array<std::uint32_t, 3>{NFS_SUPER_MAGIC, CIFS_SUPER_MAGIC, SMB2_SUPER_MAGIC},
             static_cast<std::uint32_t>(system.f_type)) == 0;
}

void FileSource::drop_cached(std::uint64_t length) const {
  if (file_ && cancellation_.pacing().bypasses_cache)
    posix_fadvise(file_.get(), 0, static_cast<off_t>(length), POSIX_FADV_DONTNEED);
}

Status FileSource::wait_for_turn(std::size_t bytes) const {
  if (cancellation_.pacing().bytes_per_second > 0) {
    for (const auto turn = cancellation_.pacing().book(bytes);
         Pacing::Clock::now() < turn && !cancellation_.stopped();) {
      std::this_thread::sleep_until(
          std::min(turn, Pacing::Clock::now() + std::chrono::milliseconds(50)));
    }
  }
  return cancellation_.check();
}

Status FileSource::fetch(std::uint64_t offset, MutableBytes out) const {
  // A large file must not push everything else out of the cache while it is read.
  constexpr std::uint64_t kMostCached = 256 * kMiB;
  if (offset / kMostCached != (offset + out.size()) / kMostCached) drop_cached(offset);
  TRY(wait_for_turn(out.size()));
  if (remote_) return remote_->read(offset, out);
  cancellation_.pacing().count(out.size());
  while (!out.empty()) {
    const ssize_t count = pread(file_.get(), out.data(), out.size(), static_cast<off_t>(offset));
    if (count < 0 && errno == EINTR) continue;
    if (count == 0) {
      return fail_at(offset, Code::io_error, "the file ended before its stated size of {} bytes",
                     size());
    }
    if (count < 0) {
      Failure failure = system_failure("read the file");
      failure.value().offset = offset;
      return failure;
    }
    out = out.subspan(count);
    offset += count;
  }
  return {};
}

Result<std::optional<std::string>> read_small_file(const std::string& path,
                                                   std::uint64_t most_bytes) {
  const auto stamp = stamp_of(path);
  if (!stamp || !stamp->is_file() || stamp->size > most_bytes) return std::nullopt;
  const Cancellation never;
  FileSource file(never);
  if (const Status opened = file.open(path.c_str()); !opened) {
    return fail(Code::io_error, "{}: {}", path, opened.error().message);
  }
  Buffer scratch;
  return std::string(as_text(TRY(file.view(0, file.size(), scratch))));
}

}  // namespace talus
