#include "dataset/pyramid_facts.h"

#include "core/json_reader.h"
#include "core/path.h"
#include "formats/tile_stores/tile_container.h"
#include "geo/tile_id.h"
#include "store/store.h"

namespace talus {
namespace {

Result<PyramidFacts> read_tile_json(const std::string& path, const Context& context) {
  const auto file = open_file(context, path).value_or(nullptr);
  if (!file) return PyramidFacts{};
  Buffer room;
  MemoryBudget own = Context::detached().memory().share(50);  // the caller may hold the run's
  Allowance memory(own);
  const Bytes text = TRY(file->view(0, std::min(file->size(), kMiB), room));
  const Result<Value> description = parse_json(as_text(text), memory);
  if (!description) return about(path, description.error());
  return facts_from(*description);
}

}  // namespace

ReadOptions with_stated_encoding(ReadOptions options, std::optional<PngEncoding> stated) {
  if (stated && options.input_encoding == PngEncoding::grey) options.input_encoding = *stated;
  return options;
}

std::string pyramid_folder_of(std::string_view tile_path) {
  std::string_view folder = folder_of(tile_path);
  for (int level = 0; level < 2 && !folder.empty(); ++level)
    folder = folder_of(folder.substr(0, folder.size() - 1));
  return std::string(folder);
}

Result<PyramidFacts> PyramidCatalogue::facts_for(const Address& tile) {
  if (tile.is_member()) return tile.container->facts();
  if (tile.part || !parse_xyz_path(before_last_dot(tile.path))) return PyramidFacts{};
  const std::string folder = pyramid_folder_of(tile.path);
  const std::lock_guard lock(mutex_);
  if (!by_folder_.contains(folder))
    by_folder_[folder] = read_tile_json(folder + "tiles.json", context_);
  return by_folder_[folder];
}

}  // namespace talus
