#include "integrity/mount_points.h"

#include <mntent.h>

#include <filesystem>
#include <set>

#include "core/handle.h"
#include "core/path.h"

namespace talus {
namespace {

/// Those in a table such as /etc/fstab that concern the sweep, by their paths in the store.
std::set<std::string> mount_points_in(const char* table, const std::string& store,
                                      const Scope& scope) {
  std::set<std::string> found;
  const Handle<FILE, endmntent> file(setmntent(table, "re"));
  std::vector<char> text(16 * kKiB);
  mntent entry{};
  while (file &&
         getmntent_r(file.get(), &entry, text.data(), static_cast<int>(text.size())) != nullptr) {
    if (!is_within(entry.mnt_dir, store) && !scope.find(entry.mnt_dir)) continue;
    const std::string path = std::filesystem::path(entry.mnt_dir).lexically_relative(store);
    found.insert(path == "." ? "" : path);
  }
  return found;
}

}  // namespace

Result<std::vector<std::string>> survey_mount_points(Baseline& baseline, const Scope& scope) {
  const std::string& store = baseline.root();
  const std::set<std::string> before = TRY(baseline.mount_points());
  std::set<std::string> now = mount_points_in("/proc/self/mounts", store, scope);
  std::set<std::string> expected = mount_points_in("/etc/fstab", store, scope);
  expected.insert(before.begin(), before.end());
  std::vector<std::string> absent;
  for (const std::string& folder : expected) {
    if (now.contains(folder)) continue;
    bool has_entries = false;
    const bool has_files = TRY(baseline.any_path_in(folder, [&](std::string_view path) {
      has_entries = true;
      const auto stamp = stamp_of(path_from_store(path, store));
      const auto* entry = baseline.entries().find(path);
      return stamp && entry != nullptr && stamp->size == entry->size;
    }));
    if (!has_entries || has_files) continue;
    now.insert(folder);
    absent.push_back(path_from_store(folder, store));
  }
  if (now != before) TRY(baseline.set_mount_points(now));
  return absent;
}

}  // namespace talus
