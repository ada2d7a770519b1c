
#include "core/json_writer.h"

#include "formats/mesh/mesh.h"
#include "kernels/resample.h"
#include "kernels/seams.h"
#include "pyramid/tile_encoder.h"

namespace talus {
namespace {

/// Rows, and then columns.
using LevelTiles = std::vector<std::array<std::uint32_t, 2>>;

Status list_tiles(const TileTree& tree, const Branch& parent, std::vector<LevelTiles>& levels) {
  TRY(tree.surface().inputs().check_stop());
  for (const Branch& child : tree.children_of(parent)) {
    if (child.is_bare) continue;
    const Xyz address = tree.grid().address_of(child.tile);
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

/// The layer.json, which tells Cesium exactly which tiles there are.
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

class MeshTiles final : public TileEncoder {
 public:
  [[nodiscard]] Result<DatumRequest> datum(const TilesJob& job) const override {
    DatumRequest request = TRY(
        DatumRequest::of(job.surface.vertical.empty() ? "ellipsoid" : job.surface.vertical, ""));
    if (!request.target || !request.target->datum.empty())
      return bad_usage("Cesium takes heights above the ellipsoid, and no other --vertical");
    request.unknown = UnknownDatum::taken_for_egm96;
    return request;
  }

  /// It is always sparse. If --zoom asks for more levels than the finest input has, all get as many
  /// more.
  [[nodiscard]] Result<std::optional<TileGrid>> own_grid(const TilesJob& job,
                                                         const InputGrids& inputs,
                                                         bool are_placed) const override {
    if (!are_placed) return bad_usage("an input has no place on the Earth");
    std::vector<std::uint8_t> depths;
    for (const InputGrid& input : inputs.all)
      depths.push_back(
          static_cast<std::uint8_t>(level_to_show(input, inputs.systems[input.system])));
    const std::uint32_t finest = std::ranges::max(depths);
    const std::uint32_t last = job.zoom ? (*job.zoom)[1] : finest;
    for (std::uint8_t& depth : depths)
      depth =
          static_cast<std::uint8_t>(1 + std::min(depth + std::max(last, finest) - finest, last));
    TileGrid grid = TileGrid::cesium(last);
    grid.complete_zoom = std::ranges::min(depths);
    grid.depths = std::move(depths);
    return grid;
  }

  Status encode(const TileGrid& grid, Xyz tile, const Canvas& canvas, Allowance& /*memory*/,
                Findings& findings, std::vector<std::byte>& out) const override {
    const Bounds area =
        bounds_of(grid.geotransform_at(tile.zoom, tile), grid.size.width, grid.size.height);
    // A pole is the very rim of a raster that reaches it.
    const auto borrow = [&](std::uint32_t row, std::uint32_t beside) {
      std::ranges::transform(canvas.row(0, row), canvas.row(0, beside), canvas.row(0, row).begin(),
                             [](float own, float other) { return std::isnan(own) ? other : own; });
    };
    if (area.north == 90) borrow(0, 1);
    if (area.south == -90) borrow(canvas.height - 1, canvas.height - 2);
    const auto is_void = [](float height) { return std::isnan(height); };
    if (kernels::has_voids(canvas.out)) {
      findings.heed(Flag::fill);
      std::ranges::replace_if(canvas.out, is_void, static_cast<float>(options.fill.value_or(0)));
    }
    mesh::write_tile(canvas.out, canvas.edge_slopes, area, out);
    return {};
  }

  [[nodiscard]] Result<std::vector<Description>> describe(const TileSet& set,
                                                          const TileGrid& /*grid*/,
                                                          const TileTree* tree) const override {
    Description layer =
        tree != nullptr ? TRY(describe_mesh(set, *tree)) : Description{kLayerJsonName};
    return std::vector{std::move(layer)};
  }
};

}  // namespace

Result<std::unique_ptr<TileEncoder>> mesh_encoder(const TilesJob& job, const Format& format,
                                                  bool is_one_file) {
  const WriteOptions& write = job.write;
  if (write != WriteOptions{.format = write.format, .fill = write.fill, .band = write.band} ||
      job.tile_size || job.mesh_level)
    return bad_usage(
        "a mesh has its own size and coding; of the flags for those it takes only --fill and "
        "--band");
  if (!std::isfinite(write.fill.value_or(0))) return bad_usage("--fill takes a height");
  if (job.zoom && ((*job.zoom)[0] != 0 || (*job.zoom)[1] >= kMostZoom))
    return bad_usage("Cesium needs every level from 0, so give --zoom 0:MAX, with at most {}",
                     kMostZoom - 1);
  if (is_one_file) return bad_usage("Cesium reads a mesh from a folder, not from one file");
  auto tiles = std::make_unique<MeshTiles>();
  tiles->format = &format;
  tiles->options = {.format = write.format, .fill = write.fill};
  tiles->extension = format.shared_extensions[0];
  tiles->note_on_voids = "voids and the ground around the data lie on the ellipsoid";
  return tiles;
}

}  // namespace talus
