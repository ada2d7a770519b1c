#include "integrity/restore.h"

#include <unistd.h>

#include <filesystem>

#include "codecs/hashing_source.h"
#include "core/byte_reader.h"
#include "core/path.h"
#include "dataset/selection.h"
#include "dataset/visit.h"
#include "store/disk.h"
#include "store/draft.h"

namespace talus {
namespace {

/// Makes the sound file under a name that is free. Returns whether it has all attributes.
using MakeFile = std::function<Result<bool>(const std::string& path)>;

Status make_folders_like(const std::string& model, const std::string& folder) {
  if (stamp_of(folder)) return {};
  if (model.empty() || file_name(model) != file_name(folder) || !stamp_of(model))
    return make_folders(folder);
  TRY(make_folders_like(parent_of(model), parent_of(folder)));
  return make_folder_like(model, folder);
}

bool has_holes(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && status.st_blocks * S_BLKSIZE < status.st_size;
}

Status write_with_holes(const Fd& file, Bytes bytes, std::uint64_t offset,
                        const std::string& path) {
  constexpr std::size_t kPage = 4 * kKiB;
  while (!bytes.empty()) {
    const Bytes page = bytes.first(std::min(bytes.size(), kPage - offset % kPage));
    if (as_text(page).find_first_not_of('\0') != std::string_view::npos &&
        !write_all(file.get(), page, offset))
      return system_failure("write", path);
    bytes = bytes.subspan(page.size());
    offset += page.size();
  }
  return ftruncate(file.get(), static_cast<off_t>(offset)) == 0 ? Status()
                                                                : system_failure("write", path);
}

/// The bytes are hashed again as they are written, since their source may be failing too.
Result<bool> write_sound_file(const Casualty& casualty, const Source& content,
                              const std::string& copy, const std::string& path) {
  const bool is_download = !casualty.found && content.is_distant();
  const bool has_model = casualty.found || (!copy.empty() && !is_download);
  const auto file = TRY(AtomicFile::create(path, is_download ? DEFFILEMODE : S_IRUSR | S_IWUSR));
  const bool is_sparse = has_holes(casualty.path) || has_holes(copy);
  HashingSource written(content);
  std::uint64_t offset = 0;
  TRY(StreamReader(written).scan(written.size(), "the copy", [&](Bytes piece) {
    return is_sparse ? write_with_holes(file->descriptor(), piece,
                                        std::exchange(offset, offset + piece.size()), path)
                     : file->sink().append(piece);
  }));
  if (TRY(written.finish()) != casualty.good.digest)
    return fail(Code::io_error, "its source gave other bytes when it was read again");
  TRY(file->set_time(casualty.good.modified));
  const bool has_all =
      has_model && TRY(copy_attributes(casualty.found ? casualty.path : copy, file->descriptor(),
                                       casualty.found ? Leeway::none : Leeway::all_but_access));
  TRY(file->commit(AtomicFile::Existing::keep));
  if (!file->is_committed()) return changed_while_read();
  return has_all;
}

/// Beside the file, so that it is on the same disk, and as private as it was.
Result<std::string> make_room_to_keep(const std::string& path, std::string_view run_name) {
  const std::string model = std::string(folder_of(path)) + ".";
  const auto enter = [&](const std::string& folder) -> Status {
    const auto stamp = stamp_of(folder, Links::keep);
    if (!stamp) return make_folder_like(model, folder);
    return stamp->is_folder() ? Status() : system_failure("make the folder", folder, ENOTDIR);
  };
  const std::string all = join_path(folder_of(path), kKeptName);
  TRY(enter(all));
  std::string folder = join_path(all, run_name);
  while (stamp_of(join_path(folder, file_name(path)), Links::keep)) folder += '+';
  TRY(enter(folder));
  return join_path(folder, file_name(path));
}

Result<Restored> put_in_place(const Casualty& casualty, const std::string& copy,
                              const MakeFile& make) {
  std::string path = casualty.path;
  if (!casualty.found) {
    TRY(make_folders_like(parent_of(copy), parent_of(path)));
    const bool has_all_attributes = TRY(make(path));
    TRY(sync_folder_of(path));
    return Restored{"", has_all_attributes};
  }
  if (std::error_code error; std::filesystem::is_symlink(path, error)) {
    path = std::filesystem::canonical(path, error);
    if (error) return system_failure("find", casualty.path, error.value());
  }
  const std::string kept = TRY(make_room_to_keep(path, casualty.run_name));
  const auto swap = [&](bool) -> Status {
    const FileStamp now = stamp_of(path).value_or(FileStamp{});
    if (now.id == casualty.found->id && now.size == casualty.found->size &&
        now.modified == casualty.found->modified)
      return exchange_names(kept, path);
    unlink(kept.c_str());
    return changed_while_read();
  };
  const Status swapped = make(kept).and_then(swap);
  // These go only if they are empty.
  rmdir(parent_of(kept).c_str());
  rmdir(parent_of(parent_of(kept)).c_str());
  TRY(Status(swapped));
  TRY(sync_folder_of(kept));
  TRY(sync_folder_of(path));
  return Restored{kept};
}

}  // namespace

Result<Restored> restore(const Casualty& casualty, const Source& content, const std::string& copy) {
  return put_in_place(casualty, copy, [&](const std::string& path) {
    return write_sound_file(casualty, content, copy, path);
  });
}

Result<Restored> restore_as_link(const Casualty& casualty, const std::string& sound,
                                 const std::string& copy) {
  return put_in_place(casualty, copy, [&](const std::string& path) -> Result<bool> {
    if (linkat(AT_FDCWD, sound.c_str(), AT_FDCWD, path.c_str(), AT_SYMLINK_FOLLOW) == 0)
      return true;
    return system_failure("link to", sound);
  });
}

}  // namespace talus
