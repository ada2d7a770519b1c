#include "jobs/inputs.h"

#include <filesystem>
#include <set>

#include "core/path.h"

namespace talus {
namespace {

std::optional<Address> first_address(std::shared_ptr<Cursor> start) {
  std::optional<Address> first;
  for_each_address(std::move(start), [&](Address& address) {
    first = std::move(address);
    return false;
  });
  return first;
}

}  // namespace

NextRoot Inputs::roots() const {
  std::vector<Root> named;
  std::set<std::string_view> seen;
  for (const std::string& path : paths) {
    const bool is_folder = stamp_of(path).value_or(FileStamp{}).is_folder();
    if (seen.insert(path).second) {
      named.push_back({path, std::string(is_folder ? "" : file_name(path))});
    }
  }
  return [named = std::move(named), taken = std::size_t{0},
          listed = list ? list->roots() : NextRoot(), store_path = store_path]() mutable {
    std::optional<Root> root = taken < named.size() ? std::move(named[taken++])
                               : listed             ? listed()
                                                    : std::nullopt;
    if (root && store_path) root->relative = store_path(root->path);
    return root;
  };
}

std::shared_ptr<Cursor> Inputs::walk() const { return walk_roots(roots(), selection, own); }

std::shared_ptr<Cursor> Inputs::walk_all_shards() const {
  Selection whole = selection;
  whole.shard.reset();
  return walk_roots(roots(), std::move(whole), own);
}

std::vector<std::string> Inputs::scope() const {
  std::set<std::string> parts;
  std::error_code error;
  for (const std::string& path : paths)
    parts.insert(std::filesystem::weakly_canonical(path, error));
  for (const std::string& glob : selection.include) parts.insert("--include " + glob);
  for (const std::string& glob : selection.exclude) parts.insert("--exclude " + glob);
  return {parts.begin(), parts.end()};
}

Status Inputs::check_path(const std::string& path) const {
  if (path.empty()) return bad_usage("a PATH is empty");
  const auto stamp = stamp_of(path);
  if (!stamp) return system_failure("read", path);
  if (!stamp->is_folder()) return {};
  // An empty file system still has this folder, and only root can tell that it is empty too.
  const Inputs folder{.paths = {path}, .selection = {.exclude = {"lost+found"}}, .own = own};
  const auto first = first_address(folder.walk());
  if (!first) return fail(Code::io_error, "{} holds no files; is it mounted?", path);
  if (first->obstacle && first->path == path) {
    return fail(Code::io_error, "{}: {}", path, first->obstacle->message);
  }
  return {};
}

Status Inputs::check() const {
  for (const std::string& path : paths) TRY(check_path(path));
  if (!first_address(walk_all_shards())) return bad_usage("no file matched");
  return {};
}

}  // namespace talus
