#include "pyramid/tile_tree.h"

#include "geo/boxes.h"
#include "geo/hilbert.h"

namespace talus {

bool TileTree::is_within_bounds(Xyz tile) const {
  if (!bounds_) return true;
  constexpr double kHair = 1e-3;  // a tile that only touches the bounds is outside
  const auto own = Transformer(grid_.crs, Crs::degrees(kEpsgWgs84))
                       .bounds_of(grid_.leaf_geotransform(tile).from(kHair, kHair),
                                  grid_.leaves_along(tile) * grid_.size.width - 2 * kHair,
                                  grid_.leaves_along(tile) * grid_.size.height - 2 * kHair);
  return own && meet(*own, *bounds_, 360);
}

Reach TileTree::reach_of(const Affine& corner, double tiles, bool is_filled) const {
  const double rim = grid_.shares_edges ? 2 : 0;
  return surface_.reach_of(corner.from(-rim, -rim), tiles * grid_.size.width + 2 * rim,
                           tiles * grid_.size.height + 2 * rim, is_filled);
}

/// Those that count if the tile's ground is drawn at this zoom.
CachedInputs TileTree::inputs_for(Xyz tile, std::uint32_t zoom, const CachedInputs& near,
                                  bool is_filled) const {
  const double tiles = std::ldexp(1, static_cast<int>(zoom) - static_cast<int>(tile.zoom));
  return surface_.those_within(near, reach_of(grid_.geotransform_at(zoom, tile), tiles, is_filled));
}

bool TileTree::has_neighbour(Xyz tile, int columns, int rows) const {
  const Affine corner = grid_.geotransform_at(tile.zoom, tile)
                            .from(1.0 * columns * grid_.size.width, 1.0 * rows * grid_.size.height);
  return surface_.has_inputs_in(reach_of(corner, 1, /*is_filled=*/false));
}

CachedInputs TileTree::deeper_than(std::uint32_t zoom, const CachedInputs& inputs) const {
  CachedInputs deep;
  std::ranges::copy_if(inputs, std::back_inserter(deep),
                       [&](const auto& cached) { return grid_.depth_of(cached->index()) > zoom; });
  return deep;
}

std::optional<Branch> TileTree::branch_at(Xyz tile, const CachedInputs& near) const {
  if (!grid_.has_place_for(tile) || !(grid_.always_has(tile) || is_within_bounds(tile)))
    return std::nullopt;
  Branch branch{tile, inputs_for(tile, std::max(tile.zoom, grid_.complete_zoom), near)};
  const CachedInputs deep =
      tile.zoom == 0 ? branch.inputs : deeper_than(tile.zoom - 1, branch.inputs);
  // Both tiles at an edge must exist if an input has any say in its samples. Filling adds no tile.
  if (grid_.shares_edges) {
    const bool has_input =
        !inputs_for(tile, std::max(tile.zoom, grid_.complete_zoom), deep, /*is_filled=*/false)
             .empty();
    return grid_.always_has(tile) || has_input ? std::optional(branch) : std::nullopt;
  }
  if (!surface_.lies_under_any_centre(deep, grid_.leaf_geotransform(tile),
                                      grid_.leaves_along(tile) * grid_.size.width,
                                      grid_.leaves_along(tile) * grid_.size.height))
    return std::nullopt;
  return branch;
}

std::uint32_t TileTree::depth_of(const Branch& branch) const {
  std::uint32_t depth = 0;
  for (const auto& cached : branch.inputs) depth = std::max(depth, grid_.depth_of(cached->index()));
  return depth;
}

std::vector<Branch> TileTree::roots() const {
  CachedInputs all;
  for (std::size_t input = 0; input < surface_.inputs().all.size(); ++input)
    all.push_back(cache_.hold(input));
  std::vector<Branch> roots;
  if (auto root = branch_at({}, all)) roots.push_back(std::move(*root));
  return roots;
}

std::vector<Branch> TileTree::children_of(const Branch& parent) const {
  std::vector<Branch> children;
  const std::uint32_t zoom = parent.tile.zoom;
  if (zoom >= depth_of(parent)) return children;
  for (std::uint32_t i = 0; i < 4; ++i) {
    const Xyz tile{zoom + 1, 2 * parent.tile.x + i % 2, 2 * parent.tile.y + i / 2};
    if (auto child = branch_at(tile, parent.inputs)) {
      children.push_back(std::move(*child));
    } else if (zoom >= grid_.complete_zoom) {
      children.push_back({tile, inputs_for(tile, zoom, parent.inputs), /*is_bare=*/true});
    }
  }
  if (std::ranges::all_of(children, &Branch::is_bare)) return {};
  std::ranges::sort(children, {}, [](const Branch& child) { return hilbert_id(child.tile); });
  return children;
}

Result<std::vector<Branch>> TileTree::children_of_all(const std::vector<Branch>& parents) const {
  std::vector<Branch> children;
  for (const Branch& parent : parents) {
    TRY(surface_.inputs().check_stop());
    std::ranges::move(children_of(parent), std::back_inserter(children));
  }
  std::erase_if(children, std::mem_fn(&Branch::is_bare));
  return children;
}

Result<std::vector<std::uint64_t>> TileTree::count() const {
  // With so many, nearly all lie wholly on data, and have four children.
  const std::size_t enough = std::max<std::size_t>(20'000, 8 * surface_.inputs().all.size());
  std::vector<std::uint64_t> counts(grid_.max_zoom + 1);
  std::vector<Branch> level = roots();
  for (; !level.empty() && level.size() <= enough; level = TRY(children_of_all(level)))
    counts[level[0].tile.zoom] = level.size();
  for (const Branch& branch : level) {
    for (std::uint32_t zoom = branch.tile.zoom, depth = depth_of(branch); zoom <= depth; ++zoom)
      counts[zoom] += std::uint64_t{1} << 2 * (zoom - branch.tile.zoom);
  }
  return counts;
}

Result<std::uint32_t> TileTree::zoom_to_share(std::uint32_t shards) const {
  // Enough to even out the load, but few, since an input is decoded by each shard that touches it.
  constexpr std::uint64_t kSubtreesEach = 8;
  std::uint32_t zoom = 0;
  for (std::vector<Branch> level = roots();
       zoom < grid_.complete_zoom && level.size() < kSubtreesEach * shards; ++zoom)
    level = TRY(children_of_all(level));
  return std::max(zoom, grid_.min_zoom);
}

}  // namespace talus
