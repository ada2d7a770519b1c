// XYZ and JIS X 0410 tile ids, and the ground that they cover.
#pragma once

#include <optional>
#include <string_view>

#include "geo/affine.h"
#include "geo/crs.h"
#include "talus/options.h"

namespace talus {

inline constexpr double kHalfWorld = std::numbers::pi * kEarthRadius;  ///< in Web Mercator
inline constexpr std::uint32_t kMostZoom = 29;

/// XYZ 0/0/0 is the whole world, and also stands in for an unknown place.
inline constexpr TileId kUnknownTile{MeshKind::xyz, 0};

/// What a path z/x/y means. In `tms` the rows count from the south.
enum class TileScheme : std::uint8_t { xyz, tms, unknown };

struct Xyz {
  std::uint32_t zoom = 0;
  std::uint32_t x = 0;
  std::uint32_t y = 0;
};

/// The same tile if its row counts from the other pole, as in `tms`.
constexpr Xyz with_rows_reversed(Xyz tile) {
  return {tile.zoom, tile.x, (1U << tile.zoom) - 1 - tile.y};
}

/// Nothing if the zoom is above 29 or the quadkey has more digits than the zoom allows.
std::optional<Xyz> unpack_xyz(std::uint64_t id);

/// Nothing if there is no such tile.
std::optional<TileId> pack_xyz(Xyz tile);

/// Reads "z/x/y" from the end of a path without its extension. "@2x" may follow.
std::optional<TileId> parse_xyz_path(std::string_view path);

Bounds degrees_of(Xyz tile);

/// In degrees. Nothing for a JIS id that is not a mesh code.
std::optional<Bounds> bounds_of(TileId tile);

/// The place of a raster that covers the tile from edge to edge.
std::optional<Affine> geotransform_of(TileId tile, std::uint32_t width, std::uint32_t height);

inline Crs crs_of(MeshKind kind) {
  return kind == MeshKind::xyz ? Crs{.epsg = kEpsgWebMercator} : Crs::degrees(kEpsgJgd2011);
}

/// The tile that a raster covers from edge to edge, to a hundredth of a sample, if there is one.
std::optional<TileId> tile_covered_by(const Affine& geotransform, const Crs& crs,
                                      std::uint32_t width, std::uint32_t height);

}  // namespace talus
