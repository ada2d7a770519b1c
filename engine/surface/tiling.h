// A grid of tiles as a quadtree. JIS cells of one level are the leaves of a tree that is never
// written.
#pragma once

#include "geo/tile_id.h"
#include "surface/input_grid.h"

namespace talus {

struct Tiling {
  MeshKind kind = MeshKind::xyz;
  Size size;  ///< of a tile
  std::uint32_t min_zoom = 0;
  std::uint32_t max_zoom = 0;
  Affine root;  ///< takes the one tile of zoom 0 for a sample

  /// In a sparse pyramid, the deepest zoom of each input.
  std::vector<std::uint8_t> depths;
  /// The deepest zoom that has tiles wherever there is data.
  std::uint32_t complete_zoom = max_zoom;

  static Tiling xyz(std::uint32_t side, std::uint32_t min_zoom, std::uint32_t max_zoom);
  /// `level` goes from 1 to 6.
  static Tiling jis(Size size, std::uint32_t level);

  [[nodiscard]] std::uint32_t depth_of(std::size_t input) const {
    return depths.empty() ? max_zoom : depths[input];
  }

  /// Of the samples that a zoom has, from a tile's corner.
  [[nodiscard]] Affine geotransform_at(std::uint32_t zoom, Xyz tile) const;
  /// The same for the deepest zoom.
  [[nodiscard]] Affine leaf_geotransform(Xyz tile) const { return geotransform_at(max_zoom, tile); }
  /// How many of those tiles lie along its side.
  [[nodiscard]] double leaves_along(Xyz tile) const {
    return std::ldexp(1, static_cast<int>(max_zoom - tile.zoom));
  }
  /// Nothing for a cell outside the JIS grid.
  [[nodiscard]] std::optional<TileId> id_of(Xyz tile) const;
  /// The largest power of two that is at most 1 m, and at most 1/256 of a sample at the equator.
  [[nodiscard]] double default_precision(std::uint32_t zoom) const;
};

/// The first zoom whose samples are no coarser than those of an input whose middle has this
/// latitude.
std::uint32_t zoom_to_show(const InputGrid& input, const Crs& crs, double latitude,
                           std::uint32_t tile_side);

}  // namespace talus
