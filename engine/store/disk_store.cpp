#include "store/disk_store.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <csignal>
#include "core/byte_reader.h"
#include "store/disk.h"

namespace talus {
namespace {

class LocalFile final : public StoredFile {
 public:
  LocalFile(const Context& context, Fd file) : StoredFile(context), file_(std::move(file)) {}
  ~LocalFile() override { drop_cached(0); }

  Status take_stamp() {
    const auto stamp = stamp_of(file_);
    if (!stamp) return system_failure("read the file's status");
    if (!stamp->is_file()) return inapplicable(Code::unknown_format, "not a regular file");
    stamp_ = *stamp;
    // What has not been written out yet cannot be dropped.
    if (context_.pacing().bypasses_cache)
      sync_file_range(
          file_.get(), 0, 0,
          SYNC_FILE_RANGE_WAIT_BEFORE | SYNC_FILE_RANGE_WRITE | SYNC_FILE_RANGE_WAIT_AFTER);
    drop_cached(0);
    return {};
  }

  void ask_for_head() const override {
    if (head_size() > 0)
      posix_fadvise(file_.get(), 0, static_cast<off_t>(head_size()), POSIX_FADV_WILLNEED);
  }

  Status read_head() override {
    set_contents({}, stamp_.size);
    TRY(fetch(0, resident_.reset(head_size())));
    set_contents(resident_.bytes(), stamp_.size);
    return {};
  }

  Status skip_head() override {
    set_contents({}, stamp_.size);
    return {};
  }

  Status reload() override {
    return take_stamp().and_then([this] { return read_head(); });
  }

  [[nodiscard]] bool has_changed() const override {
    const auto now = stamp_of(file_);
    return now && !now->is_same_version(stamp_);
  }

  [[nodiscard]] bool is_open_for_writing() const override {
    // A writer that comes during the lease would raise SIGIO, which is fatal.
    if (fcntl(file_.get(), F_SETSIG, SIGURG) != 0) return false;
    if (fcntl(file_.get(), F_SETLEASE, F_RDLCK) == 0) {
      fcntl(file_.get(), F_SETLEASE, F_UNLCK);
      return false;
    }
    // Network file systems give the same answer whenever they hold no delegation.
    constexpr std::array<std::uint32_t, 3> kShared{NFS_SUPER_MAGIC, CIFS_SUPER_MAGIC,
                                                   SMB2_SUPER_MAGIC};
    struct statfs system {};
    return errno == EAGAIN && fstatfs(file_.get(), &system) == 0 &&
           std::ranges::count(kShared, static_cast<std::uint32_t>(system.f_type)) == 0;
  }

 private:
  [[nodiscard]] std::size_t head_size() const {
    return stamp_.size <= kBlockSize ? stamp_.size : kHeadSize;
  }

  /// The first `length` bytes, or all for 0, if the run bypasses the cache.
  void drop_cached(std::uint64_t length) const {
    if (context_.pacing().bypasses_cache)
      posix_fadvise(file_.get(), 0, static_cast<off_t>(length), POSIX_FADV_DONTNEED);
  }

  Status fetch(std::uint64_t offset, MutableBytes out) const override {
    // A large file must not push everything else out of the cache while it is read.
    constexpr std::uint64_t kMostCached = 256 * kMiB;
    if (offset / kMostCached != (offset + out.size()) / kMostCached) drop_cached(offset);
    TRY(context_.wait_to_read(out.size()));
    context_.count_read(out.size());
    while (!out.empty()) {
      const ssize_t count = pread(file_.get(), out.data(), out.size(), static_cast<off_t>(offset));
      if (count < 0 && errno == EINTR) continue;
      if (count == 0)
        return fail_at(offset, Code::io_error, "the file ended before its stated size of {} bytes",
                       size());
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

  Fd file_;
  Buffer resident_;
};

/// Reads from the kernel in large steps, and copies no name.
class LocalListing final : public Listing {
 public:
  explicit LocalListing(Fd folder) : folder_(std::move(folder)) {}

  /// Reads on until the room is nearly full, since only an empty answer proves the end.
  Result<Page> next_page() override {
    Page page{.is_last = false};
    MutableBytes rest = room_.reset(128 * kKiB);
    while (!page.is_last && rest.size() >= 4 * kKiB) {
      const ssize_t length = getdents64(folder_.get(), rest.data(), rest.size());
      if (length < 0) return system_failure("list the folder");
      page.is_last = length == 0;
      rest = rest.subspan(length);
    }
    for (ByteReader records(room_.bytes().first(room_.size() - rest.size())); !records.at_end();) {
      const auto inode = records.number<std::uint64_t>(std::endian::native);
      records.bytes(sizeof(dirent64::d_off));
      const auto length = records.number<std::uint16_t>(std::endian::native);
      const auto type = records.u8();
      std::string_view name = records.text(length - offsetof(dirent64, d_name));
      name = name.substr(0, name.find('\0'));
      const Kind kind = type == DT_REG       ? Kind::file
                        : type == DT_DIR     ? Kind::folder
                        : type == DT_LNK     ? Kind::link
                        : type == DT_UNKNOWN ? Kind::unknown
                                             : Kind::other;
      if (name != "." && name != "..") page.entries.push_back({name, kind, inode});
    }
    return page;
  }

  [[nodiscard]] const Fd* folder() const override { return &folder_; }

 private:
  Fd folder_;
  Buffer room_;
};

}  // namespace

Result<FileStamp> DiskStore::stat(const std::string& path) {
  const auto stamp = stamp_of(path);
  return stamp ? Result<FileStamp>(*stamp) : system_failure("read", path);
}

Result<std::unique_ptr<Listing>> DiskStore::list(const std::string& folder) {
  Fd opened(::open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!opened) return system_failure("list the folder");
  return std::make_unique<LocalListing>(std::move(opened));
}

Result<std::unique_ptr<StoredFile>> DiskStore::open(const std::string& path, const Fd* folder) {
  // The name is the end of the path, so it ends in a NUL too.
  Fd opened(openat(folder != nullptr ? folder->get() : AT_FDCWD,
                   folder != nullptr ? file_name(path).data() : path.c_str(),
                   O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY));
  if (!opened) return system_failure("open the file");
  auto file = std::make_unique<LocalFile>(context_, std::move(opened));
  TRY(file->take_stamp());
  return file;
}

Result<std::optional<FileStamp>> DiskStore::publish(const std::string& temporary,
                                                    const std::string& path,
                                                    Draft::Existing existing) {
  if (existing == Draft::Existing::replace) {
    TRY(sync_and_replace(temporary, path));
  } else if (!TRY(rename_if_free(temporary, path))) {
    return std::nullopt;
  }
  // A new name changes a file's stamp.
  const auto stamp = stamp_of(path, Links::keep);
  if (!stamp) return system_failure("find the finished file", path);
  return stamp;
}

Status DiskStore::remove(const std::string& path) {
  return unlink(path.c_str()) == 0 || errno == ENOENT ? Status() : system_failure("remove", path);
}

}  // namespace talus
