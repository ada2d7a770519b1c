#include "pyramid/mesh_layer.h"

#include "core/json_writer.h"

namespace talus {
namespace {

/// Rows, and then columns.
using LevelTiles = std::vector<std::array<std::uint32_t, 2>>;

Status list_tiles(const TileTree& tree, const Branch& parent, std::vector<LevelTiles>& levels) {
  TRY(tree.surface().inputs().check_stop());
  for (const Branch& child : tree.children_of(parent)) {
    if (child.is_bare) continue;
    const Xyz address = tree.tiling().address_of(child.tile);
    levels.at(address.zoom).push_back({address.y, address.x});
    TRY(list_tiles(tree, child, levels));
  }
  return {};
}

/// Runs within a row, each joined with an equal one in the row before.
List ranges_of(LevelTiles tiles) {
  std::ranges::sort(tiles);
  std::vector<Rect> boxes;
  std::map<std::array<std::int64_t, 2>, std::size_t> last_with_columns;
  for (auto tile = tiles.begin(); tile != tiles.end();) {
    Rect run{(*tile)[1], (*tile)[0], (*tile)[1], (*tile)[0] + 1};
    for (; tile != tiles.end() && (*tile)[0] == run.top && (*tile)[1] == run.right; ++tile)
      ++run.right;
    const auto [last, is_first] =
        last_with_columns.emplace(std::array{run.left, run.right}, boxes.size());
    if (!is_first && boxes[last->second].bottom == run.top) {
      ++boxes[last->second].bottom;
    } else {
      last->second = boxes.size();
      boxes.push_back(run);
    }
  }
  List ranges;
  for (const Rect& box : boxes)
    ranges.emplace_back(Fields{{"startX", box.left},
                               {"startY", box.top},
                               {"endX", box.right - 1},
                               {"endY", box.bottom - 1}});
  return ranges;
}

}  // namespace

Result<Description> describe_mesh(const TileSet& set, const TileTree& tree) {
  std::vector<LevelTiles> levels(set.max_zoom + 1);
  for (const Branch& root : tree.roots()) TRY(list_tiles(tree, root, levels));
  List available;
  for (LevelTiles& tiles : levels) available.emplace_back(ranges_of(std::move(tiles)));
  const auto& [west, south, east, north] = set.bounds;
  Fields fields{{"tilejson", "2.1.0"},
                {"name", set.name},
                {"format", "quantized-mesh-1.0"},
                {"version", "1.0.0"},
                {"scheme", "tms"},
                {"projection", "EPSG:4326"},
                {"tiles", List{fmt::format("{{z}}/{{x}}/{{y}}{}", set.extension)}},
                {"extensions", List{"octvertexnormals"}},
                {"minzoom", 0},
                {"maxzoom", set.max_zoom},
                {"bounds", std::array{west, south, east, north}},
                {"center", List{set.centre[0], set.centre[1], set.centre_zoom}},
                {"available", std::move(available)}};
  if (!set.attribution.empty()) fields.push_back({"attribution", set.attribution});
  return Description{kLayerJsonName, to_json(fields) + '\n'};
}

}  // namespace talus
