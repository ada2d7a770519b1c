#include "integrity/store_root.h"

#include <filesystem>

#include "core/path.h"
#include "store/store.h"
#include "store/url.h"

namespace talus {
namespace {

namespace fs = std::filesystem;

std::string common_folder(const Inputs& inputs) {
  std::string common;
  const NextRoot next = inputs.roots();
  while (const auto root = next()) {
    const std::string path = resolved(root->path);
    if (common.empty()) {
      common = is_folder(path) ? path : parent_of(path);
    }
    while (!is_within(path, common) && common.size() > 1) common = parent_of(common);
  }
  return common;
}

/// A remote store does not move, so its baseline serves only what lies within it. Nothing if all is
/// local.
Result<std::optional<std::string>> remote_store(const Inputs& inputs, const std::string& known) {
  const auto is_local = [&](const std::string& path) {
    return inputs.context->store_of(path).is_local();
  };
  std::string store = known;
  const NextRoot next = inputs.roots();
  while (const auto root = next()) {
    const std::string& path = root->path;
    if (store.empty())
      store = !is_local(path) && root->named && inputs.kind_of(path).is_folder() ? resolved(path)
                                                                                 : top_of(path);
    if (is_local(store) && is_local(path)) continue;
    if (known.empty() && !is_within(path, store)) store = top_of(store);
    if (is_local(store) || !is_within(path, store))
      return bad_usage("{} needs a baseline of its own, since this one is of {}", path,
                       store == "/" ? "local files" : store);
  }
  return is_local(store) ? std::nullopt : std::optional(store);
}

struct Evidence {
  std::size_t names = 0;
  std::size_t sizes = 0;  ///< of those, how many have their size too
};

Evidence evidence_in(const std::string& folder, const std::vector<std::string>& samples,
                     const EntryTable& entries) {
  Evidence evidence;
  for (const std::string& store_path : samples) {
    const auto stamp = stamp_of(join_path(folder, store_path));
    const auto& entry = *entries.find(store_path);
    evidence.names += stamp ? 1 : 0;
    evidence.sizes += stamp && stamp->size == entry.size ? 1 : 0;
  }
  return evidence;
}

}  // namespace

Result<FoundStore> find_store(const Inputs& inputs, Baseline* baseline) {
  if (const auto remote = TRY(remote_store(inputs, baseline != nullptr ? baseline->root() : "")))
    return FoundStore{*remote};
  std::string common = common_folder(inputs);
  if (baseline == nullptr || baseline->root().empty()) return FoundStore{common};
  std::string known = baseline->root();
  if (is_within(common, known)) return FoundStore{known};
  const std::size_t stride = baseline->entries().size() / 256 + 1;
  std::size_t row = 0;
  const auto samples = TRY(baseline->unseen_paths([&](const std::string& store_path) {
    return !store_path.starts_with("../") &&
           store_path.find(".git/objects/") == std::string::npos && row++ % stride == 0;
  }));
  const bool is_still_there = evidence_in(known, samples, baseline->entries()).names > 0;
  // The store may have moved, and the paths may name a part of it: try the folders above them too.
  std::vector<std::string> candidates;
  for (const std::string& path : inputs.paths) {
    candidates.push_back(resolved(path));
    if (is_still_there &&
        (is_within(known, candidates.back()) || is_within(candidates.back(), known)))
      return FoundStore{known};
  }
  for (candidates.push_back(common); candidates.back().size() > 1;)
    candidates.push_back(parent_of(candidates.back()));
  candidates.push_back(join_path(common, file_name(known)));
  std::size_t most = 0;
  for (const std::string& candidate : candidates) {
    // While the store is still there, this is a copy of it or else one more root.
    const Evidence found = evidence_in(candidate, samples, baseline->entries());
    if (found.names <= 2 * most || (is_still_there && 2 * found.sizes < samples.size())) continue;
    if (is_still_there && TRY(baseline->any_path_in(path_from(baseline->root(), candidate),
                                                    [](std::string_view) { return true; })))
      continue;
    most = found.names;
    known = candidate;
  }
  // A second mount of the same folder is no copy.
  return FoundStore{known, is_still_there && id_of(known) != id_of(baseline->root())};
}

std::string path_from_store(std::string_view store_path, std::string_view store) {
  std::string path = join_path(store, store_path);
  return store_path.starts_with("../") ? fs::path(path).lexically_normal().native() : path;
}

bool is_gone(const std::string& path, const Inputs& inputs) {
  if (!inputs.selection.follow_links && stamp_of(path, Links::keep).value_or(FileStamp{}).is_link())
    return true;
  const auto found = stat_of(*inputs.context, path);
  return found ? !found->is_file() : is_absent(found);
}

Scope::Scope(const Inputs& inputs) {
  for (const std::string& path : inputs.paths) roots_.push_back({path, resolved(path)});
}

std::optional<Root> Scope::find(const std::string& whole) const {
  const auto root =
      std::ranges::find_if(roots_, [&](const Held& held) { return is_within(whole, held.whole); });
  if (root == roots_.end()) return std::nullopt;
  std::string_view below = std::string_view(whole).substr(root->whole.size());
  below.remove_prefix(below.starts_with('/') ? 1 : 0);
  return Root{join_path(root->path, below), std::string(below.empty() ? file_name(whole) : below)};
}

}  // namespace talus
