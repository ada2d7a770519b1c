#include "integrity/working_files.h"

#include "core/path.h"
#include "core/text.h"
#include "integrity/store_root.h"
#include "store/store.h"

namespace talus {
namespace {

constexpr std::string_view kGitFolder = ".git/";
constexpr std::array<std::string_view, 2> kRepositoryMarks{"HEAD", "config"};

bool is_lock(std::string_view name) {
  constexpr auto kEndings =
      std::to_array<std::string_view>({".lock", ".lck", ".laccdb", ".dwl", ".dwl2", "lockfile"});
  // These list the versions of a project's packages, and are kept like any source.
  constexpr auto kPackageLists = std::to_array<std::string_view>(
      {"Cargo", "Gemfile", "Pipfile", "Podfile", "bun", "cabal", "composer", "conan", "deno", "dvc",
       "flake", "mix", "pdm", "pixi", "poetry", "pubspec", "renv", "uv", "yarn"});
  if (name == "LOCK" || name.starts_with(".~lock.") || name.starts_with("~$")) return true;
  return std::ranges::any_of(
             kEndings, [&](std::string_view ending) { return ends_with_any_case(name, ending); }) &&
         std::ranges::count(kPackageLists, before_last_dot(name)) == 0;
}

FileRole role_in_repository(std::string_view path) {
  if (std::ranges::count(kRepositoryMarks, path) > 0) return FileRole::content;
  const bool is_object =
      (path.starts_with("objects/") || path.find("/objects/") != std::string::npos) &&
      path.find("objects/info/") == std::string::npos && !is_lock(file_name(path));
  return is_object ? FileRole::git_object : FileRole::working;
}

}  // namespace

bool WorkingFiles::is_scratch(std::string_view store_path) const {
  for (const std::string_view suffix : {"-wal", "-shm", "-journal"}) {
    if (!store_path.ends_with(suffix)) continue;
    const std::string_view database = store_path.substr(0, store_path.size() - suffix.size());
    return baseline_.entries().find(database) != nullptr ||
           stat_of(context_, path_from_store(database, baseline_.root()))
               .value_or(FileStamp{})
               .is_file();
  }
  return false;
}

bool WorkingFiles::is_repository(const std::string& folder) {
  const std::lock_guard lock(mutex_);
  const auto [known, is_new] = repositories_.try_emplace(folder);
  if (is_new) {
    known->second = std::ranges::any_of(kRepositoryMarks, [&](std::string_view mark) {
      return stat_of(context_, join_path(folder, mark)).has_value();
    });
  }
  return known->second;
}

FileRole WorkingFiles::role_of(std::string_view store_path) {
  const std::string path = path_from_store(store_path, baseline_.root());
  for (auto at = path.find(kGitFolder); at != std::string::npos;
       at = path.find(kGitFolder, at + 1)) {
    const std::size_t inside = at + kGitFolder.size();
    if (is_repository(path.substr(0, inside)))
      return role_in_repository(std::string_view(path).substr(inside));
  }
  return is_scratch(store_path) || is_lock(file_name(path)) ? FileRole::working : FileRole::content;
}

std::string_view WorkingFiles::repository_marked_by(std::string_view store_path) {
  const std::string_view folder = folder_of(store_path);
  return folder.ends_with(kGitFolder) &&
                 std::ranges::count(kRepositoryMarks, file_name(store_path)) > 0
             ? folder
             : std::string_view();
}

}  // namespace talus
