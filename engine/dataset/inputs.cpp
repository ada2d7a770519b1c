#include "dataset/inputs.h"

#include <filesystem>
#include <set>

#include "core/path.h"
#include "core/text.h"
#include "dataset/vrt_sources.h"
#include "store/url.h"

namespace talus {
namespace {

/// What an output of a remote file is named after.
std::string names_in(const std::string& path) {
  const std::string_view key =
      Url::of(path).path.substr(std::min<std::size_t>(1, Url::of(path).path.size()));
  return relative_path_for(is_on_web(path) ? percent_decoded(key) : key);
}

std::optional<Address> first_address(std::shared_ptr<Cursor> start) {
  std::optional<Address> first;
  for_each_address(std::move(start), [&](Address& address) {
    first = std::move(address);
    return false;
  });
  return first;
}

}  // namespace

FileStamp Inputs::kind_of(const std::string& path) const {
  return is_on_web(path) ? FileStamp{.mode = S_IFREG}
                         : selection.network->describe(path).value_or(FileStamp{});
}

NextRoot Inputs::roots() const {
  std::vector<Root> named;
  std::set<std::string_view> seen;
  for (const std::string& path : paths) {
    const bool is_folder = kind_of(path).is_folder();
    if (seen.insert(path).second) {
      named.push_back({path, is_folder         ? ""
                             : is_remote(path) ? std::string(file_name(names_in(path)))
                                               : std::string(file_name(path))});
    }
  }
  return
      [named = std::move(named), taken = std::size_t{0}, listed = list ? list->roots() : NextRoot(),
       store_path = store_path, network = selection.network]() mutable {
        std::optional<Root> root = taken < named.size() ? std::move(named[taken++])
                                   : listed             ? listed()
                                                        : std::nullopt;
        if (root && !root->named && is_remote(trim(root->path))) {
          root->path = network->path_for(root->path);
          root->relative = names_in(root->path);
        }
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
    parts.insert(is_remote(path) ? path : std::filesystem::weakly_canonical(path, error).native());
  for (const std::string& glob : selection.include) parts.insert("--include " + glob);
  for (const std::string& glob : selection.exclude) parts.insert("--exclude " + glob);
  return {parts.begin(), parts.end()};
}

Status Inputs::check_path(const std::string& path) const {
  if (path.empty()) return bad_usage("a PATH is empty");
  if (!is_remote(path) && path.find("://") != std::string::npos && !stamp_of(path))
    return bad_usage("Talus reads http://, https:// and s3://, but not {}://",
                     printable(Url::of(path).scheme));
  if (is_on_web(path) || !TRY(selection.network->describe(path)).is_folder()) return {};
  if (is_in_bucket(path))
    return TRY(selection.network->list(path))->empty()
               ? fail(Code::io_error, "{} holds no files", path)
               : Status();
  // An empty file system still has this folder, and only root can tell that it is empty too.
  const Inputs folder{.paths = {path},
                      .selection = {.exclude = {"lost+found"}, .network = selection.network},
                      .own = own};
  const auto first = first_address(folder.walk());
  if (!first) return fail(Code::io_error, "{} holds no files; is it mounted?", path);
  if (first->obstacle && first->path == path) {
    return fail(Code::io_error, "{}: {}", path, first->obstacle->message);
  }
  return {};
}

Status Inputs::check() const {
  for (const std::string& path : paths) TRY(check_path(path));
  if (selection.indexes && std::ranges::any_of(paths, vrt::is_index)) return {};
  if (!first_address(walk_all_shards())) return bad_usage("no file matched");
  return {};
}

}  // namespace talus
