#include "store/draft.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "core/hash.h"
#include "core/path.h"
#include "store/disk.h"

namespace talus {
namespace {

// Some AMD processors copy many times more slowly to a place that is just past the source's within
// a page, as samples behind a short header would be. So the room starts half a page into its
// buffer.
constexpr std::size_t kSkew = 2 * kKiB;
constexpr std::size_t kRoom = 128 * kKiB - kSkew;

}  // namespace

Status FileSink::write_out(Bytes bytes) {
  if (context_ != nullptr) TRY(context_->check_in_time());
  if (!write_all(file_, bytes, has_gaps_ ? std::optional(flushed_) : std::nullopt))
    return system_failure("write", name_);
  flushed_ += bytes.size();
  return {};
}

Status FileSink::flush() { return write_out(std::exchange(pending_, {})); }

Status FileSink::append(Bytes bytes) {
  if (pending_.size() + bytes.size() > kRoom) TRY(flush());
  if (bytes.size() > kRoom) return write_out(bytes);
  if (room_.size() == 0) room_.reset(kSkew + kRoom);
  pending_ = room_.bytes().subspan(kSkew, pending_.size() + bytes.size());
  copy_bytes(bytes, pending_.last(bytes.size()));
  return {};
}

Result<Errand> FileSink::append_later(Bytes bytes) {
  constexpr std::size_t kWorthACall = 16 * kKiB;
  if (bytes.size() < kWorthACall || size() + bytes.size() <= kRoom) return no_errand(append(bytes));
  TRY(flush());
  has_gaps_ = true;
  return [this, bytes, offset = std::exchange(flushed_, flushed_ + bytes.size())] {
    return write_all(file_, bytes, offset) ? Status() : system_failure("write", name_);
  };
}

Status FileSink::overwrite(std::uint64_t offset, Bytes bytes) {
  if (offset >= flushed_ && offset + bytes.size() <= size()) {
    copy_bytes(bytes, pending_.subspan(offset - flushed_));
    return {};
  }
  TRY(flush());
  if (!write_all(file_, bytes, offset)) return system_failure("write", name_);
  return {};
}

Failure ScratchFile::failure(std::string_view action) const {
  return with_reaction(Reaction::stop_run,
                       system_failure(action, area_ == nullptr          ? "TMPDIR"
                                              : area_->folder().empty() ? "."
                                                                        : area_->folder()));
}

Result<std::uint64_t> ScratchFile::allocate(std::uint64_t length) {
  const std::lock_guard lock(mutex_);
  if (!file_ && area_ == nullptr) {
    if (!(file_ = nameless_file())) return failure("make a scratch file in");
  } else if (!file_) {
    const std::string path = join_path(area_->folder(), area_->temporary_name());
    file_ = Fd(open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR));
    if (!file_) return failure("make a scratch file in");
    unlink(path.c_str());
  }
  return std::exchange(size_, size_ + length);
}

void ScratchFile::release(std::uint64_t offset, std::uint64_t length) {
  // Where the file system cannot do this, the room comes back at the end of the run.
  fallocate(file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
            static_cast<off_t>(length));
}

Status ScratchFile::write(std::uint64_t offset, Bytes bytes) {
  return write_all(file_.get(), bytes, offset) ? Status() : failure("write a scratch file in");
}

Status ScratchFile::read(std::uint64_t offset, MutableBytes out) {
  return read_all(file_.get(), out, offset) ? Status() : failure("read a scratch file in");
}

std::unique_ptr<Scratch> FileSink::make_scratch() {
  return area_ != nullptr ? std::make_unique<ScratchFile>(area_) : Sink::make_scratch();
}

Result<std::unique_ptr<Draft>> Draft::create(const std::string& path, const Manner& manner) {
  if (!manner.temporary.empty()) {
    const auto make = [&] {
      return Fd(
          open(manner.temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, manner.mode));
    };
    Fd file = make();
    if (!file && errno == ENOENT) {
      TRY(make_folders(std::string(folder_of(manner.temporary))));
      file = make();
    }
    if (!file) return system_failure("write", path);
    return std::make_unique<Draft>(path, manner.temporary, std::move(file), manner);
  }
  if (const auto existing = stamp_of(path); existing && !existing->is_file()) {
    return fail(Code::io_error, "cannot write {}: it is not a regular file", path);
  }
  std::string temporary = fmt::format("{}{}for-{:x}{}", folder_of(path), kTemporaryPrefix,
                                      hash_of(as_bytes(file_name(path))), kTemporarySuffix);
  Fd file(open(temporary.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, manner.mode));
  if (!file) return system_failure("write", path);
  const bool is_taken = flock(file.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  // The other run may have finished, and renamed the file, since it was opened here.
  if (is_taken || stamp_of(file).value_or(FileStamp{}).id != id_of(temporary)) {
    return fail(Code::io_error, "cannot write {}: another run is writing it", path);
  }
  if (ftruncate(file.get(), 0) != 0) return system_failure("write", path);
  return std::make_unique<Draft>(path, std::move(temporary), std::move(file), manner);
}

Result<std::unique_ptr<Draft>> Draft::create_elsewhere(const std::string& path,
                                                       const Manner& manner, Send send) {
  Fd file = nameless_file();
  if (!file) return system_failure("make a scratch file in TMPDIR");
  auto draft = std::make_unique<Draft>(path, "", std::move(file), manner);
  draft->send_ = std::move(send);
  return draft;
}

Draft::~Draft() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

Status Draft::set_time(std::int64_t modified) {
  TRY(sink_.flush());
  const auto seconds = std::chrono::floor<std::chrono::seconds>(std::chrono::nanoseconds(modified));
  const std::array<timespec, 2> times{
      {{0, UTIME_OMIT}, {seconds.count(), (std::chrono::nanoseconds(modified) - seconds).count()}}};
  if (futimens(file_.get(), times.data()) != 0) return system_failure("set the time of", path_);
  return {};
}

Status Draft::hand_over() {
  TRY(sink_.flush());
  if (!file_.close()) return system_failure("write", path_);
  temporary_.clear();
  return {};
}

Result<bool> Draft::commit(Existing existing) {
  TRY(sink_.flush());
  if (send_) return send_(std::move(file_), existing);
  if (existing == Existing::replace) {
    TRY(sync_and_replace(temporary_, path_));
  } else {
    if (fsync(file_.get()) != 0) return system_failure("sync", path_);
    if (!TRY(rename_if_free(temporary_, path_))) return false;
  }
  temporary_.clear();
  return true;
}

}  // namespace talus
