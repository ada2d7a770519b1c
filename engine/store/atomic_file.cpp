#include "store/atomic_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "core/hash.h"
#include "core/path.h"
#include "dataset/selection.h"
#include "store/rename.h"
#include "store/url.h"

namespace talus {

Result<std::unique_ptr<AtomicFile>> AtomicFile::create(const std::string& path, mode_t mode) {
  TRY(require_local_output(path));
  if (const auto existing = stamp_of(path); existing && !existing->is_file()) {
    return fail(Code::io_error, "cannot write {}: it is not a regular file", path);
  }
  std::string temporary = fmt::format("{}{}for-{:x}{}", folder_of(path), kTemporaryPrefix,
                                      hash_of(as_bytes(file_name(path))), kTemporarySuffix);
  Fd file(open(temporary.c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, mode));
  if (!file) return system_failure("write", path);
  const bool is_taken = flock(file.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  // The other run may have finished, and renamed the file, since it was opened here.
  if (is_taken ||
      stamp_of(file).value_or(FileStamp{}).id != stamp_of(temporary).value_or(FileStamp{}).id) {
    return fail(Code::io_error, "cannot write {}: another run is writing it", path);
  }
  if (ftruncate(file.get(), 0) != 0) return system_failure("write", path);
  return std::make_unique<AtomicFile>(path, std::move(temporary), std::move(file));
}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

Status AtomicFile::set_time(std::int64_t modified) {
  TRY(sink_.flush());
  const auto seconds = std::chrono::floor<std::chrono::seconds>(std::chrono::nanoseconds(modified));
  const std::array<timespec, 2> times{
      {{0, UTIME_OMIT}, {seconds.count(), (std::chrono::nanoseconds(modified) - seconds).count()}}};
  if (futimens(file_.get(), times.data()) != 0) return system_failure("set the time of", path_);
  return {};
}

Status AtomicFile::commit(Existing existing) {
  TRY(sink_.flush());
  if (existing == Existing::replace) {
    TRY(sync_and_replace(temporary_, path_));
  } else {
    if (fsync(file_.get()) != 0) return system_failure("sync", path_);
    if (!TRY(rename_if_free(temporary_, path_))) return {};
  }
  temporary_.clear();
  return {};
}

}  // namespace talus
