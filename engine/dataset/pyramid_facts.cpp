#include "dataset/pyramid_facts.h"

#include "core/json_reader.h"
#include "core/path.h"
#include "core/text.h"
#include "core/xml.h"
#include "formats/tile_stores/tile_container.h"
#include "geo/tile_id.h"
#include "store/store.h"

namespace talus {
namespace {

TileScheme scheme_of(const Value& description) {
  const std::string scheme = to_lower(description["scheme"].text());
  const auto* templates = description["tiles"].get<List>();
  const std::string_view url =
      templates != nullptr && !templates->empty() ? templates->front().text() : "";
  const bool is_other_system =
      std::ranges::any_of(std::array{"crs", "srs", "projection"}, [&](const char* key) {
        const std::string name = to_lower(description[key].text());
        return !name.empty() && !name.ends_with("3857") && !name.ends_with("900913") &&
               name != "mercator";
      });
  if (is_other_system || (!scheme.empty() && scheme != "xyz" && scheme != "tms") ||
      (url.find("{x}") != std::string_view::npos && url.find("y}") < url.find("{x}")))
    return TileScheme::unknown;
  return scheme == "tms" || url.find("{-y}") != std::string_view::npos ? TileScheme::tms
                                                                       : TileScheme::xyz;
}

/// gdal2tiles writes this file if it counts the rows from the south.
Result<PyramidFacts> read_tile_map(const std::string& path, const Context& context) {
  const auto file = open_file(context, path).value_or(nullptr);
  if (!file) return PyramidFacts{};
  const Result<XmlElement> map = parse_xml(*file, kMiB);
  if (!map) return about(path, map.error());
  const bool is_mercator = (*map)["TileSets"].attribute("profile").ends_with("mercator");
  return PyramidFacts{.scheme = is_mercator ? TileScheme::tms : TileScheme::unknown};
}

Result<PyramidFacts> read_description(const std::string& folder, const Context& context) {
  const std::string path = folder + "tiles.json";
  const auto file = open_file(context, path).value_or(nullptr);
  if (!file) return read_tile_map(folder + "tilemapresource.xml", context);
  Buffer room;
  MemoryBudget own = Context::detached().memory().share(50);  // the caller may hold the run's
  Allowance memory(own);
  const Bytes text = TRY(file->view(0, std::min(file->size(), kMiB), room));
  const Result<Value> description = parse_json(as_text(text), memory);
  if (!description) return about(path, description.error());
  PyramidFacts facts = facts_from(*description);
  facts.scheme = scheme_of(*description);
  return facts;
}

/// Of a zip or tar, only whether it holds the description of gdal2tiles is asked.
PyramidFacts facts_of_member(const Address& member) {
  PyramidFacts facts = member.container->facts();
  if (dynamic_cast<const TileContainer*>(member.container.get()) != nullptr ||
      !parse_xyz_path(before_last_dot(member.path)))
    return facts;
  const std::string folder = pyramid_folder_of(member.container->member(member.member).name);
  if (member.container->find(folder + "tilemapresource", ".xml")) facts.scheme = TileScheme::tms;
  return facts;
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
  Result<PyramidFacts> facts = stated_for(tile);
  if (facts && !decodes_colours_) facts->encoding.reset();
  return facts;
}

Result<PyramidFacts> PyramidCatalogue::stated_for(const Address& tile) {
  if (tile.is_member()) return facts_of_member(tile);
  if (tile.part || !parse_xyz_path(before_last_dot(tile.path))) return PyramidFacts{};
  const std::string folder = pyramid_folder_of(tile.path);
  const std::lock_guard lock(mutex_);
  if (!by_folder_.contains(folder)) by_folder_[folder] = read_description(folder, context_);
  return by_folder_[folder];
}

}  // namespace talus
