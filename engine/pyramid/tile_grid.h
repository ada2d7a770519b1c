// A grid of tiles as a quadtree: XYZ, the JIS cells of one level, or Cesium's.
//
// JIS cells are the leaves of a tree that is never written. Cesium's two roots are the upper half
// of zoom 1, so the zooms of its tree are one more than its levels.
#pragma once

#include "geo/tile_id.h"
#include "surface/input_grid.h"

namespace talus {

struct TileGrid {
  MeshKind kind = MeshKind::xyz;
  Size size;  ///< of a tile
  std::uint32_t min_zoom = 0;
  std::uint32_t max_zoom = 0;
  Affine root;  ///< takes the one tile of zoom 0 for a sample
  Crs crs = crs_of(kind);
  double most_latitude = 85.0511287798066;
  /// In a sparse pyramid, the deepest zoom of each input.
  std::vector<std::uint8_t> depths;
  /// The deepest zoom that has tiles wherever there is data.
  std::uint32_t complete_zoom = max_zoom;
  /// The zoom that its names call 0. If it is not 0, only the upper half of the tree has tiles,
  /// their rows count from the south, and those of that zoom exist with or without data.
  std::uint32_t first_zoom = 0;
  /// Its samples lie on the corners of cells, so neighbours share those of their edge.
  bool shares_edges = false;

  static TileGrid xyz(std::uint32_t side, std::uint32_t min_zoom, std::uint32_t max_zoom);
  /// `level` goes from 1 to 6.
  static TileGrid jis(Size size, std::uint32_t level);
  static TileGrid cesium(std::uint32_t max_level);

  /// Of a tile, or of a half as large one.
  [[nodiscard]] Size samples(std::uint32_t divisor = 1) const {
    return {size.width / divisor + (shares_edges ? 1 : 0),
            size.height / divisor + (shares_edges ? 1 : 0)};
  }
  /// The numbers in its name.
  [[nodiscard]] Xyz address_of(Xyz tile) const {
    return first_zoom == 0 ? tile : with_rows_reversed({tile.zoom - first_zoom, tile.x, tile.y});
  }
  [[nodiscard]] bool has_place_for(Xyz tile) const {
    return (tile.zoom < first_zoom || tile.y >> (tile.zoom - first_zoom) == 0) &&
           (tile.zoom != max_zoom || id_of(tile));
  }
  [[nodiscard]] bool always_has(Xyz tile) const {
    return first_zoom > 0 && tile.zoom <= first_zoom;
  }
  /// Of the samples that are drawn for a tile at this zoom.
  [[nodiscard]] Affine cell_of(std::uint32_t zoom, Xyz tile) const {
    return shares_edges ? geotransform_at(zoom, tile).from(-0.5, -0.5)
                        : geotransform_at(zoom, tile);
  }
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

/// The same for Cesium's levels. Only its rows count, since its columns narrow towards the poles.
std::uint32_t level_to_show(const InputGrid& input, const Crs& crs);

}  // namespace talus
