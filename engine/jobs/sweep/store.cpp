#include "jobs/sweep/store.h"

#include <filesystem>

#include "core/path.h"

namespace talus {
namespace {

namespace fs = std::filesystem;

/// A link to a file keeps its own name, as it would in a walk.
std::string resolved(const std::string& path) {
  std::error_code error;
  const fs::path absolute = fs::absolute(path, error);
  const bool is_folder = fs::is_directory(absolute, error) || !absolute.has_filename();
  const fs::path folder = is_folder ? absolute : absolute.parent_path();
  std::string real = fs::weakly_canonical(folder, error);
  if (error) real = folder.lexically_normal();
  if (real.size() > 1 && real.ends_with('/')) real.pop_back();
  return is_folder ? real : join_path(real, file_name(path));
}

std::string parent_of(const std::string& path) { return fs::path(path).parent_path(); }

std::string common_folder(const Inputs& inputs) {
  std::string common;
  const NextRoot next = inputs.roots();
  while (const auto root = next()) {
    const std::string path = resolved(root->path);
    if (common.empty()) {
      common = stamp_of(path).value_or(FileStamp{}).is_folder() ? path : parent_of(path);
    }
    while (!is_within(path, common) && common.size() > 1) common = parent_of(common);
  }
  return common;
}

}  // namespace

Result<std::string> find_store(const Inputs& inputs, Baseline* baseline) {
  std::string common = common_folder(inputs);
  if (baseline == nullptr || baseline->root().empty()) return common;
  if (is_within(common, baseline->root())) return baseline->root();

  // The store has moved, and the paths may name a part of it: try the folders above them too.
  const std::size_t stride = baseline->entries().size() / 256 + 1;
  std::size_t row = 0;
  const auto samples =
      TRY(baseline->unseen_paths([&](const std::string&) { return row++ % stride == 0; }));
  const auto found_in = [&](const std::string& folder) {
    return std::ranges::count_if(samples, [&](const std::string& path) {
      return stamp_of(join_path(folder, path)).has_value();
    });
  };
  std::string best = common;
  for (std::string above = common; above.size() > 1;) {
    above = parent_of(above);
    if (found_in(above) > 2 * found_in(best)) best = above;
  }
  return best;
}

std::string place_in_store(const std::string& path, std::string_view store) {
  const std::string real = resolved(path);
  return confined_path(std::string_view(real).substr(std::min(store.size(), real.size())));
}

}  // namespace talus
