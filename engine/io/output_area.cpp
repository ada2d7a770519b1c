#include "io/output_area.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <filesystem>
#include <random>

#include "core/path.h"
#include "io/rename.h"
#include "io/selection.h"

namespace talus {
namespace {

constexpr std::size_t kRunLength = 16;

std::string lock_path(std::string_view folder, std::string_view run) {
  return join_path(folder, fmt::format("{}{}{}", kTemporaryPrefix, run, kTemporarySuffix));
}

bool is_leftover(std::string_view folder, std::string_view name) {
  if (!is_temporary(name)) return false;
  const std::string_view run = name.substr(kTemporaryPrefix.size(), kRunLength);
  if (run.find_first_not_of("0123456789abcdef") != std::string_view::npos) return false;
  const Fd lock(open(lock_path(folder, run).c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  return lock ? flock(lock.get(), LOCK_SH | LOCK_NB) == 0 || errno != EWOULDBLOCK : errno == ENOENT;
}

}  // namespace

Result<std::unique_ptr<OutputArea>> OutputArea::open(const std::string& folder) {
  TRY(make_folders(folder));
  std::random_device random;
  while (true) {
    std::string run = fmt::format("{:08x}{:08x}", random(), random());
    const std::string path = lock_path(folder, run);
    Fd lock(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE));
    if (!lock) return system_failure("write in", folder.empty() ? "." : folder);
    // Another shard may have taken the file for a leftover before it was locked.
    const bool is_contested = flock(lock.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    if (!is_contested && stamp_of(path)) {
      return std::make_unique<OutputArea>(folder, std::move(run), std::move(lock));
    }
  }
}

OutputArea::OutputArea(std::string folder, std::string run, Fd lock)
    : folder_(std::move(folder)),
      run_(std::move(run)),
      lock_(std::move(lock)),
      began_(stamp_of(lock_).value_or(FileStamp{}).status_changed) {}

OutputArea::~OutputArea() { unlink(lock_path(folder_, run_).c_str()); }

std::string OutputArea::temporary_name() {
  return fmt::format("{}{}-{}{}", kTemporaryPrefix, run_, names_++, kTemporarySuffix);
}

void OutputArea::remove_leftovers(bool in_subfolders) const {
  namespace fs = std::filesystem;
  std::error_code error;
  fs::recursive_directory_iterator entry(folder_.empty() ? "." : folder_,
                                         fs::directory_options::skip_permission_denied, error);
  for (; !error && entry != fs::end(entry); entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!in_subfolders || is_temporary(name)) entry.disable_recursion_pending();
    std::error_code ignored;
    if (is_leftover(folder_, name)) fs::remove_all(entry->path(), ignored);
  }
}

Status OutputArea::sync() const {
  if (syncfs(lock_.get()) != 0) return system_failure("sync", folder_);
  return {};
}

}  // namespace talus
