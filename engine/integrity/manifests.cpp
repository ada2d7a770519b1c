#include "integrity/manifests.h"

#include <utf8proc.h>

#include <filesystem>

#include "core/handle.h"
#include "core/path.h"
#include "core/text.h"
#include "integrity/store_root.h"
#include "store/url.h"

namespace talus {

namespace {

/// As a list would spell it, with its folder in front.
std::string whole_path_of(const std::string& path) { return plain_name(path, resolved(path)); }

/// macOS writes an accented letter as two characters. Nothing for a path that has only one form.
std::optional<std::string> composed(const std::string& path) {
  if (std::ranges::none_of(path, [](unsigned char c) { return c > 127; })) return std::nullopt;
  const Handle<utf8proc_uint8_t, std::free> text(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(path.c_str())));
  return text ? std::optional<std::string>(reinterpret_cast<const char*>(text.get()))
              : std::nullopt;
}

}  // namespace

Status Manifests::add(const std::string& path, const Context& context) {
  constexpr std::uint64_t kLargest = 1024 * kMiB;
  const auto file = TRY(open_file(context, path));
  if (file->size() > kLargest)
    return fail(Code::limit_exceeded, "a manifest may have {}", format_size(kLargest));
  Buffer room;
  const std::string_view name = file_name(path);
  const bool is_bagit =
      (name.starts_with("manifest-") || name.starts_with("tagmanifest-")) && name.ends_with(".txt");
  const bool is_local = context.store_of(path).is_local();
  const std::string folder = is_local ? resolved(std::string(folder_of(path)) + ".")
                                      : whole_path_of(std::string(folder_of(path)));
  if (is_bagit && name.starts_with("manifest-") &&
      stat_of(context, context.store_of(path).paths_beside(path, "bagit", ".txt")[0]))
    payloads_.push_back(join_path(folder, "data"));
  for (ListedFile& listed : TRY(parse_manifest(
           decode_text_file(as_text(TRY(file->view(0, file->size(), room)))), is_bagit))) {
    // Normalizing would merge the slashes of an address.
    const std::string below =
        (std::filesystem::path(is_local ? folder : "") / listed.path).lexically_normal();
    const std::string whole = is_local ? below : join_path(folder, below);
    if (!is_within(whole, folder) ||
        (!is_local && (below.starts_with('/') || is_within(below, ".."))))
      return bad_usage(R"(the path "{}" leads outside the list's folder)", printable(listed.path));
    listed.path = path;
    if (const auto form = composed(whole); form && !stamp_of(whole)) by_composed_[*form] = whole;
    promises_[whole].digests.push_back(std::move(listed));
  }
  return {};
}

Status Manifests::load(const std::vector<std::string>& paths, const Context& context) {
  for (const std::string& given : paths) {
    const std::string path = context.store_of(given).admit(given);
    if (const Status added = add(path, context); !added)
      return about("the manifest " + path, added.error());
  }
  return {};
}

Manifests::Promise* Manifests::meet(const std::string& path) {
  if (promises_.empty()) return nullptr;
  auto found = promises_.find(absolute_path(path));
  if (found == promises_.end()) found = promises_.find(whole_path_of(path));
  if (found == promises_.end() && !by_composed_.empty()) {
    const auto other = by_composed_.find(composed(whole_path_of(path)).value_or(""));
    if (other != by_composed_.end()) found = promises_.find(other->second);
  }
  if (found == promises_.end()) return nullptr;
  found->second.is_met = true;
  return &found->second;
}

void Manifests::note_if_stray(Record& record) const {
  for (const std::string& payload : payloads_) {
    if (!is_within(whole_path_of(record.path), payload)) continue;
    record.skip_reason.clear();
    return record.findings.warn(
        fail(Code::manifest_mismatch, "list it, or take it out: the bag's manifest lacks it"));
  }
}

Status Manifests::report_unmet(Run& run) {
  const Inputs& inputs = run.inputs();
  const Scope scope(inputs);
  std::uint64_t unchecked = 0;
  for (const auto& [whole, promise] : promises_) {
    if (promise.is_met) continue;
    const auto root = scope.find(whole);
    if (!root ||
        !inputs.selection.takes_path(inputs.store_path ? inputs.store_path(root->path)
                                                       : root->relative) ||
        !is_gone(root->path, inputs)) {
      ++unchecked;
      continue;
    }
    Record record{.path = root->path};
    record.findings.add_error(fail(Code::file_missing,
                                   "it is gone, although {} lists it; restore it",
                                   promise.digests[0].path)
                                  .value());
    run.publish({&record, 1});
  }
  if (unchecked == 0) return {};
  if (unchecked == promises_.size() && !inputs.selection.shard)
    return bad_usage(
        "none of the files that the manifests list is among those checked; their paths count from "
        "each list's folder");
  run.summary().notes.push_back(
      fmt::format("this run left out {} that the manifests list", count_of(unchecked, "file")));
  return {};
}

}  // namespace talus
