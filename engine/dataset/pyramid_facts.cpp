#include "dataset/pyramid_facts.h"

#include "core/json_reader.h"
#include "core/path.h"
#include "core/text.h"
#include "core/xml.h"
#include "dataset/packed_file.h"
#include "formats/tile_stores/tile_container.h"
#include "geo/tile_id.h"
#include "store/store.h"

namespace talus {
namespace {

TileScheme scheme_of(const Value& description) {
  const std::string scheme = to_lower(description["scheme"].text());
  const auto templates = description["tiles"].items();
  const std::string_view url = templates.empty() ? "" : templates.front().text();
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

Result<PyramidFacts> parse_tile_json(Bytes text) {
  MemoryBudget own = Context::detached().memory().share(50);  // the caller may hold the run's
  Allowance memory(own);
  const Value description = TRY(parse_json(as_text(text), memory));
  PyramidFacts facts = facts_from(description);
  facts.scheme = scheme_of(description);
  return facts;
}

/// gdal2tiles writes this file if it counts the rows from the south.
Result<PyramidFacts> parse_tile_map(Bytes text) {
  const XmlElement map = TRY(parse_xml(Source(text), kMiB));
  const bool is_mercator = map["TileSets"].attribute("profile").ends_with("mercator");
  return PyramidFacts{.scheme = is_mercator ? TileScheme::tms : TileScheme::unknown};
}

/// The start of a file at the top of the tile's pyramid, in a folder or in a zip or tar.
Result<std::optional<Bytes>> read_from_top(const Address& tile, const std::string& name,
                                           const Context& context, MutableBytes room) {
  if (!tile.is_member()) {
    auto opened = open_file(context, pyramid_folder_of(tile.path) + name);
    // A server may refuse what it lacks, or send a page in its place.
    if (is_absent(opened) || (!opened && (opened.error().absence == Absence::possible ||
                                          opened.error().code == Code::error_page)))
      return std::nullopt;
    const auto file = TRY(std::move(opened));
    room = room.first(std::min<std::uint64_t>(file->size(), room.size()));
    TRY(file->read(0, room));
    return room;
  }
  const std::string path = pyramid_folder_of(tile.container->member(tile.member).name) + name;
  const std::string_view stem = before_last_dot(path);
  const auto index = tile.container->find(stem, std::string_view(path).substr(stem.size()));
  if (!index) return std::nullopt;
  const auto archive = TRY(open_file(context, address_of_archive(tile).path));
  const auto stream = TRY(tile.container->open(*index, *archive));
  return TRY(stream->read(room));
}

Result<PyramidFacts> read_description(const Address& tile, const Context& context) {
  const Buffer room(kMiB);
  for (const auto& [name, parse] : {std::pair("tiles.json", &parse_tile_json),
                                    std::pair("tilemapresource.xml", &parse_tile_map)}) {
    const auto text = read_from_top(tile, name, context, room.bytes());
    if (text && !text->has_value()) continue;
    Result<PyramidFacts> facts = text ? parse(**text) : Failure(text.error());
    if (!facts) return about(pyramid_folder_of(tile.path) + name, facts.error());
    return facts;
  }
  return PyramidFacts{};
}

}  // namespace

bool is_in_tile_store(const Address& address) {
  return dynamic_cast<const TileContainer*>(address.container.get()) != nullptr;
}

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
  if (is_in_tile_store(tile)) return tile.container->facts();
  if (tile.part || !parse_xyz_path(before_last_dot(tile.path))) return PyramidFacts{};
  const std::string folder = pyramid_folder_of(tile.path);
  const std::lock_guard lock(mutex_);
  if (!by_folder_.contains(folder)) by_folder_[folder] = read_description(tile, context_);
  return by_folder_[folder];
}

}  // namespace talus
