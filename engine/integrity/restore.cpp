#include "integrity/restore.h"

#include <unistd.h>

#include "codecs/hashing_source.h"
#include "core/byte_reader.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/check.h"
#include "store/disk.h"
#include "store/draft.h"
#include "store/url.h"

namespace talus {
namespace {

/// Makes the sound file under a name that is free. Returns whether it has all attributes.
using MakeFile = std::function<Result<bool>(const std::string& path)>;

Status make_folders_like(const std::string& model, const std::string& folder) {
  if (stamp_of(folder)) return {};
  if (model.empty() || file_name(model) != file_name(folder) || !stamp_of(model)) {
    TRY(make_folders_like("", parent_of(folder)));
    return make_folder_for_owner_above(folder);
  }
  TRY(make_folders_like(parent_of(model), parent_of(folder)));
  return make_folder_like(model, folder);
}

/// The bytes are hashed again as they are written, since their source may be failing too.
Result<bool> write_sound_file(const Casualty& casualty, const Source& content,
                              const std::string& copy, const std::string& path) {
  const bool is_download = !casualty.found && content.is_distant();
  const bool has_model = casualty.found || (!copy.empty() && !is_download);
  const auto file = TRY(
      create_file(Context::detached(), path,
                  {.mode = static_cast<mode_t>(is_download ? DEFFILEMODE : S_IRUSR | S_IWUSR)}));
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
  if (!has_model) give_to_owner_of_folder(file->descriptor(), path);
  const bool has_all =
      has_model && TRY(copy_attributes(casualty.found ? casualty.path : copy, file->descriptor(),
                                       casualty.found ? Leeway::none : Leeway::all_but_access));
  if (!TRY(file->commit(Draft::Existing::keep))) return changed_while_read();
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
  if (stamp_of(path, Links::keep).value_or(FileStamp{}).is_link()) path = fully_resolved(path);
  if (path.empty()) return system_failure("find", casualty.path);
  const std::string kept = TRY(make_room_to_keep(path, casualty.run_name));
  const auto swap = [&](bool) -> Status {
    if (stamp_of(path).value_or(FileStamp{}).is_same_version(*casualty.found))
      return exchange_names(kept, path);
    std::ignore = remove_file(Context::detached(), kept);
    return changed_while_read();
  };
  const Status swapped = make(kept).and_then(swap);
  // These go only if they are empty.
  remove_empty_folder(parent_of(kept));
  remove_empty_folder(parent_of(parent_of(kept)));
  TRY(Status(swapped));
  TRY(sync_folder_of(kept));
  TRY(sync_folder_of(path));
  return Restored{kept};
}

}  // namespace

std::string run_name_of(const Summary& run) {
  std::string name = format_time(run.started.value_or(0));
  std::erase(name, ':');
  return name;
}

Result<Restored> restore(const Casualty& casualty, const Source& content, const std::string& copy) {
  return put_in_place(casualty, copy, [&](const std::string& path) {
    return write_sound_file(casualty, content, copy, path);
  });
}

Result<Restored> restore_as_link(const Casualty& casualty, const std::string& sound,
                                 const std::string& copy) {
  return put_in_place(casualty, copy, [&](const std::string& path) {
    return link_file(sound, path).map([] { return true; });
  });
}

}  // namespace talus
