#include "dataset/inputs.h"

#include <set>

#include "core/path.h"
#include "dataset/vrt_sources.h"
#include "store/store.h"
#include "store/url.h"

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

FileStamp Inputs::kind_of(const std::string& path) const {
  Store& store = context->store_of(path);
  return store.has_folders() ? store.stat(path).value_or(FileStamp{}) : FileStamp{.mode = S_IFREG};
}

NextRoot Inputs::roots() const {
  std::vector<Root> named;
  std::set<std::string_view> seen;
  for (const std::string& path : paths) {
    const bool is_folder = kind_of(path).is_folder();
    if (seen.insert(path).second) {
      named.push_back({path, is_folder ? "" : std::string(file_name(names_in(path)))});
    }
  }
  return [named = std::move(named), taken = std::size_t{0},
          listed = list ? list->paths() : PathList::NextPath(), store_path = store_path,
          context = context]() mutable {
    std::optional<Root> root;
    if (taken < named.size()) {
      root = std::move(named[taken++]);
    } else if (const auto given = listed ? listed() : std::nullopt) {
      const std::string path = context->store_of(*given).admit(*given);
      root = {path, names_in(path), /*named=*/false};
    }
    if (root && store_path) root->relative = store_path(root->path);
    return root;
  };
}

std::shared_ptr<Cursor> Inputs::walk() const {
  return walk_roots(*context, roots(), selection, own);
}

std::shared_ptr<Cursor> Inputs::walk_all_shards() const {
  Selection whole = selection;
  whole.shard.reset();
  return walk_roots(*context, roots(), std::move(whole), own);
}

std::vector<std::string> Inputs::scope() const {
  std::set<std::string> parts;
  for (const std::string& path : paths) parts.insert(fully_resolved(path));
  for (const std::string& glob : selection.include) parts.insert("--include " + glob);
  for (const std::string& glob : selection.exclude) parts.insert("--exclude " + glob);
  return {parts.begin(), parts.end()};
}

Status Inputs::check_path(const std::string& path) const {
  if (path.empty()) return bad_usage("a PATH is empty");
  TRY(check_scheme(path));
  Store& store = context->store_of(path);
  if (!store.has_folders() || !TRY(store.stat(path)).is_folder()) return {};
  if (!store.is_local()) {
    const auto listing = TRY(store.list(path));
    return TRY(listing->next_page()).entries.empty()
               ? fail(Code::io_error, "{} holds no files", path)
               : Status();
  }
  // An empty file system still has this folder, and only root can tell that it is empty too.
  const Inputs folder{
      .context = context, .paths = {path}, .selection = {.exclude = {"lost+found"}}, .own = own};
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
  return may_be_empty || has_files() ? Status() : bad_usage("no file matched");
}

bool Inputs::has_files() const { return first_address(walk_all_shards()).has_value(); }

}  // namespace talus
