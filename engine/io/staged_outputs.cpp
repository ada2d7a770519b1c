#include "io/staged_outputs.h"

#include <fcntl.h>

#include <filesystem>
#include <set>

#include "core/path.h"
#include "io/file_sink.h"
#include "io/rename.h"

namespace talus {
namespace {

/// "a_x10_y2.png" and "a_x0_y0.png" have the same shape.
std::string shape_of(std::string_view name) {
  std::string shape(name);
  std::erase_if(shape, [](char c) { return c >= '0' && c <= '9'; });
  return shape;
}

Fd create_file(const std::string& path) {
  return Fd(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE));
}

}  // namespace

std::string Destination::path(std::size_t index) const { return join_path(folder, name(index)); }

StagedOutputs::StagedOutputs(OutputArea& area, const Destination& destination,
                             const Cancellation& cancellation)
    : destination_(destination),
      cancellation_(cancellation),
      staged_(destination.owns_folder ? 1 : destination.count) {
  const std::string_view beside =
      destination.owns_folder ? folder_of(destination.folder) : destination.folder;
  for (std::string& path : staged_) path = join_path(beside, area.temporary_name());
}

StagedOutputs::~StagedOutputs() {
  std::error_code ignored;
  for (const std::string& path : staged_) std::filesystem::remove_all(path, ignored);
}

std::string StagedOutputs::staged_path(std::size_t index) const {
  return destination_.owns_folder ? join_path(staged_[0], destination_.name(index))
                                  : staged_[index];
}

Status StagedOutputs::write(std::size_t index, const Fill& fill) {
  const std::string path = staged_path(index);
  const std::string name = destination_.path(index);
  Fd file = create_file(path);
  if (!file && errno == ENOENT) {
    TRY(make_folders(std::string(folder_of(path))));
    file = create_file(path);
  }
  if (!file) return system_failure("write", name);
  FileSink sink(file.get(), name, &cancellation_);
  TRY(fill(sink));
  TRY(sink.flush());
  if (!file.close()) return system_failure("write", name);
  return {};
}

/// Tiles and frames of an earlier, larger conversion would pass for part of this one.
void StagedOutputs::remove_stale_files(const MayReplace& may_replace) const {
  std::set<std::string> names;
  std::set<std::string> shapes;
  for (std::size_t index = 0; index < destination_.count; ++index) {
    shapes.insert(shape_of(*names.insert(destination_.name(index)).first));
  }
  std::error_code error;
  for (std::filesystem::directory_iterator entry(destination_.folder, error);
       !error && entry != end(entry); entry.increment(error)) {
    const std::string name = entry->path().filename();
    std::error_code ignored;
    if (!names.contains(name) && shapes.contains(shape_of(name)) && may_replace(entry->path())) {
      std::filesystem::remove(entry->path(), ignored);
    }
  }
}

Status StagedOutputs::commit(const MayReplace& may_replace) {
  if (destination_.owns_folder && TRY(rename_if_free(staged_[0], destination_.folder))) {
    staged_.clear();
    return {};
  }
  // The first file goes last: a sidecar alone is harmless, but samples without theirs are misread.
  for (std::size_t index = destination_.count; index-- > 0;) {
    const std::string path = destination_.path(index);
    if (TRY(rename_if_free(staged_path(index), path))) continue;
    TRY(may_replace(path));
    TRY(sync_and_replace(staged_path(index), path));
  }
  if (destination_.owns_folder) {
    remove_stale_files(may_replace);
  } else {
    staged_.clear();
  }
  return {};
}

}  // namespace talus
