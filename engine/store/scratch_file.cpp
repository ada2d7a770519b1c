#include "store/scratch_file.h"

#include <fcntl.h>
#include <unistd.h>

#include "core/path.h"

namespace talus {

Failure ScratchFile::failure(std::string_view action) const {
  return with_reaction(Reaction::stop_run,
                       system_failure(action, area_->folder().empty() ? "." : area_->folder()));
}

Result<std::uint64_t> ScratchFile::allocate(std::uint64_t length) {
  const std::lock_guard lock(mutex_);
  if (!file_) {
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

}  // namespace talus
