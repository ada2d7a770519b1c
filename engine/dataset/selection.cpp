#include "dataset/selection.h"

#include <fnmatch.h>
#include <filesystem>
#include <functional>

#include "core/hash.h"
#include "core/path.h"
#include "core/text.h"
#include "formats/archives/container.h"

namespace talus {
namespace {

bool matches(std::string_view glob, const std::string& relative) {
  if (glob.starts_with("./")) glob.remove_prefix(2);
  if (glob.ends_with('/')) glob.remove_suffix(1);
  // A star matches slashes too, so "**/" differs from "*/" only in that it may match nothing.
  if (glob.starts_with("**/") && matches(glob.substr(3), relative)) return true;
  std::string_view path = relative;
  while (path.starts_with("../")) path.remove_prefix(3);
  const std::string subject(glob.find('/') == std::string_view::npos ? file_name(path) : path);
  return fnmatch(std::string(glob).c_str(), subject.c_str(), FNM_CASEFOLD) == 0;
}

bool matches_any(const std::vector<std::string>& globs, const std::string& relative) {
  return std::ranges::any_of(globs,
                             [&](const std::string& glob) { return matches(glob, relative); });
}

bool matches_with_shard(std::string_view pattern, std::string_view name) {
  const auto hole = pattern.find(kShardPlaceholder);
  if (hole == std::string_view::npos) return pattern == name;
  if (!name.starts_with(pattern.substr(0, hole))) return false;
  const auto after = std::min(name.find_first_not_of("0123456789", hole), name.size());
  return after > hole &&
         matches_with_shard(pattern.substr(hole + kShardPlaceholder.size()), name.substr(after));
}

}  // namespace

std::string Selection::shortest(std::string folder) const {
  if (!folder.starts_with("../") || store.empty()) return folder;
  folder = (std::filesystem::path(store) / folder).lexically_normal().lexically_relative(store);
  return folder == "." ? "" : folder;
}

bool Selection::excludes(const std::string& relative) const {
  bool is_excluded = false;
  for (std::size_t index = 0; index < exclude.size(); ++index) {
    if (!matches(exclude[index], relative)) continue;
    is_excluded = true;
    if (excluded && !(*excluded)[index]) (*excluded)[index] = true;
  }
  return is_excluded;
}

bool Selection::enters_folder(const std::string& relative) const {
  return file_name(relative) == ".." || !excludes(relative);
}

bool Selection::includes(const std::string& relative) const {
  return include.empty() || matches_any(include, relative);
}

bool Selection::takes_file(const std::string& relative) const {
  if (excludes(relative)) return false;
  const bool has_filters = filters_members && !(include.empty() && exclude.empty());
  const auto packing = has_filters ? packing_by_name(relative) : std::nullopt;
  if (packing == Packing::gzip) {
    const std::string inner(without_suffix(relative, ".gz"));
    if (excludes(inner) || !(includes(relative) || includes(inner))) return false;
  } else if (!packing && !includes(relative)) {
    return false;
  }
  return !shard || hash_of(as_bytes(relative)) % shard->count == shard->index;
}

bool Selection::enters_folders_of(const std::string& relative) const {
  for (auto slash = relative.find('/'); slash != std::string::npos && !exclude.empty();
       slash = relative.find('/', slash + 1)) {
    if (!enters_folder(relative.substr(0, slash))) return false;
  }
  return true;
}

bool Selection::takes_path(const std::string& relative) const {
  return enters_folders_of(relative) && takes_file(relative);
}

bool Selection::takes_member(const std::string& archive, const std::string& member) const {
  if (!filters_members || (include.empty() && exclude.empty())) return true;
  // A glob may count from the archive's own top, or from the root.
  const std::array paths{member, archive + '/' + member, archive + "!/" + member};
  return enters_folders_of(member) &&
         std::ranges::none_of(paths, std::bind_front(&Selection::excludes, this)) &&
         (includes(archive) ||
          std::ranges::any_of(paths, std::bind_front(&Selection::includes, this)));
}

void OwnFiles::add_folder(const std::string& path) {
  if (const FileId id = id_of(path); id != FileId{}) folders_.push_back(id);
}

void OwnFiles::add_file(const std::string& path) {
  if (const FileId folder = id_of(std::string(folder_of(path))); folder != FileId{})
    files_.emplace_back(folder, file_name(path));
}

bool OwnFiles::has_object(std::string_view root, std::string_view path) const {
  for (auto slash = path.find('/', root.size()); slash != std::string_view::npos;
       slash = path.find('/', slash + 1)) {
    if (has_folder(FileId::of_object(path.substr(0, slash)))) return true;
  }
  return has_file(FileId::of_object(folder_of(path)), file_name(path));
}

bool OwnFiles::has_folder(FileId folder) const { return std::ranges::count(folders_, folder) > 0; }

bool OwnFiles::has_file(FileId folder, std::string_view name) const {
  return std::ranges::any_of(files_, [&](const auto& file) {
    return file.first == folder && matches_with_shard(file.second, name);
  });
}

bool OwnFiles::has_name(std::string_view name) const {
  return std::ranges::any_of(
      files_, [&](const auto& file) { return matches_with_shard(file.second, name); });
}

std::string expand_shard(std::string path, const std::optional<Shard>& shard) {
  for (auto at = path.find(kShardPlaceholder); at != std::string::npos;
       at = path.find(kShardPlaceholder)) {
    path.replace(at, kShardPlaceholder.size(), std::to_string(shard.value_or(Shard{}).index));
  }
  return path;
}

}  // namespace talus
