#include "pyramid/tile_grid.h"

#include <algorithm>
#include <bit>

#include "geo/spacing.h"
#include "raster/triangulation.h"

namespace talus {

TileGrid TileGrid::xyz(std::uint32_t side, std::uint32_t min_zoom, std::uint32_t max_zoom) {
  return {MeshKind::xyz,
          {side, side},
          min_zoom,
          max_zoom,
          {-kHalfWorld, 2 * kHalfWorld, 0, kHalfWorld, 0, -2 * kHalfWorld}};
}

TileGrid TileGrid::cesium(std::uint32_t max_level) {
  return {.size = {kMeshCells, kMeshCells},
          .min_zoom = 1,
          .max_zoom = max_level + 1,
          .root = {-180, 360, 0, 90, 0, -360},
          .crs = Crs::degrees(kEpsgWgs84),
          .most_latitude = 90,
          .first_zoom = 1,
          .shares_edges = true};
}

std::uint32_t level_to_show(const InputGrid& input, const Crs& crs) {
  const double metres = spacing_of(input.geotransform, crs, input.width, input.height).y;
  return static_cast<std::uint32_t>(std::clamp<double>(
      std::ceil(std::log2(kHalfWorld / kMeshCells / metres) - 1e-6), 0, kMostZoom - 1));
}

TileGrid TileGrid::jis(Size size, std::uint32_t level) {
  // Codes have two digits each way for cells of 1 degree by 2/3, from 100 E and the equator.
  constexpr std::array<std::uint32_t, 6> kCellsInFirst{1, 8, 80, 160, 320, 640};
  const std::uint32_t cells = kCellsInFirst.at(level - 1);
  const auto zoom = static_cast<std::uint32_t>(std::countr_zero(std::bit_ceil(100 * cells)));
  const double width = std::ldexp(1.0 / cells, static_cast<int>(zoom));
  return {MeshKind::jis_x0410, size, zoom, zoom, {100, width, 0, 200.0 / 3, 0, -width * 2 / 3}};
}

Affine TileGrid::geotransform_at(std::uint32_t zoom, Xyz tile) const {
  const double share = std::ldexp(1, -static_cast<int>(tile.zoom));
  Affine geotransform = root.from(tile.x * share, tile.y * share);
  geotransform.x_per_column = std::ldexp(root.x_per_column / size.width, -static_cast<int>(zoom));
  geotransform.y_per_row = std::ldexp(root.y_per_row / size.height, -static_cast<int>(zoom));
  return geotransform;
}

std::optional<TileId> TileGrid::id_of(Xyz tile) const {
  if (kind == MeshKind::xyz) return pack_xyz(tile);
  return tile_covered_by(leaf_geotransform(tile), crs_of(kind), size.width, size.height);
}

double TileGrid::default_precision(std::uint32_t zoom) const {
  const double sample = std::ldexp(root.x_per_column / size.width, -static_cast<int>(zoom)) *
                        crs_of(kind).metres_per_unit;
  return std::min(1.0, std::ldexp(1, std::ilogb(sample / 256)));
}

std::uint32_t zoom_to_show(const InputGrid& input, const Crs& crs, double latitude,
                           std::uint32_t tile_side) {
  const auto [x, y] = spacing_of(input.geotransform, crs, input.width, input.height);
  const double at_zoom_0 = 2 * kHalfWorld / tile_side * std::cos(latitude * kRadiansPerDegree);
  const double zoom =
      crs.epsg == kEpsgWebMercator
          ? std::log2(2 * kHalfWorld / tile_side / std::sqrt(std::abs(input.geotransform.area())))
          : std::log2(at_zoom_0 / std::min(x, y));
  return zoom > 0 ? static_cast<std::uint32_t>(std::min<double>(std::ceil(zoom - 1e-6), kMostZoom))
                  : 0;
}

}  // namespace talus
