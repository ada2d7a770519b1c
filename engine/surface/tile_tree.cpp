#include "surface/tile_tree.h"

#include "geo/boxes.h"
#include "geo/hilbert.h"

namespace talus {

std::optional<Branch> TileTree::branch_at(Xyz tile, const CachedInputs& near) const {
  const Affine geotransform = tiling_.leaf_geotransform(tile);
  const double width = tiling_.leaves_along(tile) * tiling_.size.width;
  const double height = tiling_.leaves_along(tile) * tiling_.size.height;
  if (tile.zoom == tiling_.max_zoom && !tiling_.id_of(tile)) return std::nullopt;
  if (bounds_) {
    constexpr double kHair = 1e-3;  // a tile that only touches the bounds is outside
    const auto own =
        Transformer(crs_of(tiling_.kind), Crs::degrees(kEpsgWgs84))
            .bounds_of(geotransform.from(kHair, kHair), width - 2 * kHair, height - 2 * kHair);
    if (!own || !meet(*own, *bounds_, 360)) return std::nullopt;
  }
  Branch branch{tile, surface_.those_within(near, surface_.reach_of(geotransform, width, height))};
  if (!surface_.lies_under_any_centre(branch.inputs, geotransform, width, height))
    return std::nullopt;
  return branch;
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
  for (std::uint32_t i = 0; i < 4 && parent.tile.zoom < tiling_.max_zoom; ++i) {
    auto child =
        branch_at({parent.tile.zoom + 1, 2 * parent.tile.x + i % 2, 2 * parent.tile.y + i / 2},
                  parent.inputs);
    if (child) children.push_back(std::move(*child));
  }
  std::ranges::sort(children, {}, [](const Branch& child) { return hilbert_id(child.tile); });
  return children;
}

Result<std::vector<Branch>> TileTree::children_of_all(const std::vector<Branch>& parents) const {
  std::vector<Branch> children;
  for (const Branch& parent : parents) {
    TRY(surface_.inputs().check_stop());
    std::ranges::move(children_of(parent), std::back_inserter(children));
  }
  return children;
}

Result<std::vector<std::uint64_t>> TileTree::count() const {
  // With so many, nearly all lie wholly on data, and have four children.
  const std::size_t enough = std::max<std::size_t>(20'000, 8 * surface_.inputs().all.size());
  std::vector<Branch> level = roots();
  std::vector<std::uint64_t> counts{level.size()};
  while (counts.size() <= tiling_.max_zoom) {
    if (level.size() > enough) {
      counts.push_back(4 * counts.back());
    } else {
      level = TRY(children_of_all(level));
      counts.push_back(level.size());
    }
  }
  return counts;
}

Result<std::uint32_t> TileTree::zoom_to_share(std::uint32_t shards) const {
  // Enough to even out the load, but few, since an input is decoded by each shard that touches it.
  constexpr std::uint64_t kSubtreesEach = 8;
  std::uint32_t zoom = 0;
  for (std::vector<Branch> level = roots();
       zoom < tiling_.max_zoom && level.size() < kSubtreesEach * shards; ++zoom)
    level = TRY(children_of_all(level));
  return std::max(zoom, tiling_.min_zoom);
}

}  // namespace talus
