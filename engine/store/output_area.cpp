#include "store/output_area.h"

#include <unistd.h>

#include <filesystem>

#include "core/path.h"
#include "store/disk.h"
#include "store/machine.h"
#include "store/url.h"

namespace talus {
namespace {

std::string lock_path(std::string_view folder, std::string_view run) {
  return join_path(folder, fmt::format("{}{}{}", kTemporaryPrefix, run, kTemporarySuffix));
}

/// Empty unless the name is that of a run's temporary file.
std::string_view run_in(std::string_view name) {
  if (!is_temporary(name)) return {};
  const std::string_view run = name.substr(kTemporaryPrefix.size(), kRunNameLength);
  return run.find_first_not_of("0123456789abcdef") == std::string_view::npos ? run : "";
}

}  // namespace

Result<std::unique_ptr<OutputArea>> OutputArea::open(const Context& context,
                                                     const std::string& folder) {
  if (is_remote(folder)) {
    auto area = TRY(open(context, temporary_folder()));
    std::ignore = area->remove_leftovers(/*in_subfolders=*/false);
    const std::string path =
        lock_path(area->folder_, fmt::format("{}-{}", area->run_, random_name()));
    TRY(make_private_folder(path));
    area->private_folder_ = path;
    return area;
  }
  TRY(make_folders(folder));
  // Each has a thread, a file and a block of memory.
  const std::size_t most_uploads = std::max<std::uint64_t>(
      1, std::min({context.connections(), usable_descriptors() / 8,
                   context.memory().limit() / (4 * kMiB), usable_addresses() / (512 * kMiB)}));
  for (int attempt = 0; attempt < 100; ++attempt) {
    std::string run = random_name();
    if (Fd lock = TRY(take_run_lock(lock_path(folder, run)))) {
      return std::make_unique<OutputArea>(folder, std::move(run), std::move(lock), most_uploads);
    }
  }
  return fail(Code::io_error, "cannot lock a new file in {}", folder.empty() ? "." : folder);
}

OutputArea::OutputArea(std::string folder, std::string run, Fd lock, std::size_t most_uploads)
    : folder_(std::move(folder)),
      run_(std::move(run)),
      lock_(std::move(lock)),
      began_(stamp_of(lock_).value_or(FileStamp{}).status_changed),
      most_uploads_(most_uploads) {}

OutputArea::~OutputArea() {
  std::ignore = wait();
  if (!is_final()) remove_empty_folder(private_folder_);
  unlink(lock_path(folder_, run_).c_str());
}

Delivery OutputArea::send_on(std::uint64_t bytes, Errand errand) {
  constexpr std::uint64_t kMostWaiting = 256 * kMiB;
  std::unique_lock lock(mutex_);
  has_ended_.wait(lock, [&] { return uploads_ < most_uploads_ && bytes_waiting_ < kMostWaiting; });
  ++uploads_;
  bytes_waiting_ += bytes;
  lock.unlock();
  const auto outcome = std::make_shared<std::promise<Status>>();
  Delivery delivery = outcome->get_future();
  helpers_.start([this, bytes, outcome, errand = std::move(errand)]() mutable {
    const Status done = within_system_memory(std::exchange(errand, {}));
    outcome->set_value(done);
    const std::lock_guard ending(mutex_);
    if (trouble_) trouble_ = done;
    --uploads_;
    bytes_waiting_ -= bytes;
    has_ended_.notify_all();
  });
  return delivery;
}

Status OutputArea::trouble() {
  const std::lock_guard lock(mutex_);
  return trouble_;
}

Status OutputArea::wait() {
  std::unique_lock lock(mutex_);
  has_ended_.wait(lock, [&] { return uploads_ == 0; });
  return trouble_;
}

std::string OutputArea::temporary_name() {
  return fmt::format("{}{}-{}{}", kTemporaryPrefix, run_, names_++, kTemporarySuffix);
}

Life OutputArea::life_of(std::string_view run, const std::string& folder) {
  namespace fs = std::filesystem;
  std::error_code error;
  const fs::path absolute = fs::absolute(folder.empty() ? "." : folder, error);
  // The other run may have come through a link, or not.
  for (fs::path above : {absolute.lexically_normal(), fs::weakly_canonical(absolute, error)}) {
    for (bool is_top = false; !is_top; above = above.parent_path()) {
      if (const auto life = life_behind(lock_path(above.native(), run))) return *life;
      is_top = !above.has_relative_path();
    }
  }
  return Life::over;
}

std::uint64_t OutputArea::remove_leftovers(bool in_subfolders) const {
  namespace fs = std::filesystem;
  std::uint64_t doubtful = 0;
  std::error_code error;
  std::vector<fs::path> dead;
  fs::recursive_directory_iterator entry(folder_.empty() ? "." : folder_,
                                         fs::directory_options::skip_permission_denied, error);
  for (; !error && entry != fs::end(entry); entry.increment(error)) {
    const std::string_view name = file_name(entry->path().native());
    if (!in_subfolders || is_temporary(name)) entry.disable_recursion_pending();
    const std::string_view run = run_in(name);
    if (run.empty() || run == run_) continue;
    const Life life = life_of(run, entry->path().parent_path());
    if (life == Life::over) dead.push_back(entry->path());
    if (life == Life::unknown) ++doubtful;
  }
  for (const fs::path& path : dead) fs::remove_all(path, error);
  return doubtful;
}

Status OutputArea::sync() const {
  if (is_final() && syncfs(lock_.get()) != 0) return system_failure("sync", folder_);
  return {};
}

}  // namespace talus
