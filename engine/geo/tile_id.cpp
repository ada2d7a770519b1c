#include "geo/tile_id.h"

#include <cmath>
#include <numbers>
#include <string>

#include "core/text.h"

namespace talus {
namespace {

constexpr int kQuadkeyBits = 58;
constexpr double kHalfWorld = std::numbers::pi * kEarthRadius;

Bounds mercator_bounds(Xyz tile) {
  const double side = std::ldexp(2 * kHalfWorld, -static_cast<int>(tile.zoom));
  const auto edge = [&](double index) { return index * side - kHalfWorld; };
  return {edge(tile.x), 0.0 - edge(tile.y + 1.0), edge(tile.x + 1.0), 0.0 - edge(tile.y)};
}

Bounds to_degrees(Bounds metres) {
  const auto latitude = [](double y) {
    return std::atan(std::sinh(y / kEarthRadius)) * 180 / std::numbers::pi;
  };
  return {metres.west / kHalfWorld * 180, latitude(metres.south), metres.east / kHalfWorld * 180,
          latitude(metres.north)};
}

/// A square of the JIS grid, counted in level-6 cells: 640 to the side of a level-1 cell.
struct JisCell {
  int row;
  int column;
  int side;

  /// Narrows to one of `parts` x `parts` sub-cells. False if there is no such sub-cell.
  bool narrow(int parts, int sub_row, int sub_column) {
    side /= parts;
    row += sub_row * side;
    column += sub_column * side;
    return sub_row < parts && sub_column < parts;
  }

  /// Quarters are numbered 1 to 4 from the south-west, row by row.
  bool narrow_to_quarter(int digit) {
    return digit >= 1 && narrow(2, (digit - 1) / 2, (digit - 1) % 2);
  }
};

std::optional<JisCell> parse_mesh_code(std::uint64_t id) {
  const std::string code = std::to_string(id);
  if (code.size() < 4 || code.size() == 5 || code.size() > 11) return std::nullopt;
  const auto digit = [&](std::size_t index) { return code[index] - '0'; };
  JisCell cell{(digit(0) * 10 + digit(1)) * 640, (digit(2) * 10 + digit(3)) * 640, 640};
  bool valid = code.size() == 4 || cell.narrow(8, digit(4), digit(5));
  if (code.size() == 7) {  // the 5x mesh
    valid = valid && cell.narrow_to_quarter(digit(6));
  } else if (code.size() == 9 && digit(8) == 5) {  // the 2x mesh
    valid = valid && digit(6) % 2 == 0 && digit(7) % 2 == 0 &&
            cell.narrow(5, digit(6) / 2, digit(7) / 2);
  } else if (code.size() >= 8) {
    valid = valid && cell.narrow(10, digit(6), digit(7));
    for (std::size_t i = 8; i < code.size(); ++i) valid = valid && cell.narrow_to_quarter(digit(i));
  }
  return valid ? std::optional(cell) : std::nullopt;
}

std::optional<Bounds> jis_bounds(std::uint64_t id) {
  if (id == 0) return Bounds{122, 20, 154, 46};
  const auto cell = parse_mesh_code(id);
  if (!cell) return std::nullopt;
  // A level-1 cell spans 1 degree of longitude from 100 E, and 2/3 of a degree of latitude.
  return Bounds{100 + cell->column / 640.0, cell->row / 960.0,
                100 + (cell->column + cell->side) / 640.0, (cell->row + cell->side) / 960.0};
}

}  // namespace

std::optional<Xyz> unpack_xyz(std::uint64_t id) {
  Xyz tile{.zoom = static_cast<std::uint32_t>(id >> kQuadkeyBits)};
  const std::uint64_t quadkey = id & ((1ULL << kQuadkeyBits) - 1);
  if (tile.zoom > kMostZoom || quadkey >> (2 * tile.zoom) != 0) return std::nullopt;
  for (std::uint32_t bit = 0; bit < tile.zoom; ++bit) {
    tile.x |= static_cast<std::uint32_t>(quadkey >> (2 * bit) & 1) << bit;
    tile.y |= static_cast<std::uint32_t>(quadkey >> (2 * bit + 1) & 1) << bit;
  }
  return tile;
}

std::optional<TileId> pack_xyz(Xyz tile) {
  if (tile.zoom > kMostZoom || (tile.x | tile.y) >> tile.zoom != 0) return std::nullopt;
  std::uint64_t id = std::uint64_t{tile.zoom} << kQuadkeyBits;
  for (std::uint32_t bit = 0; bit < tile.zoom; ++bit) {
    id |= std::uint64_t{(tile.x >> bit & 1) + 2 * (tile.y >> bit & 1)} << (2 * bit);
  }
  return TileId{MeshKind::xyz, id};
}

std::optional<TileId> parse_xyz_path(std::string_view path) {
  const auto parts = split(path, '/');
  if (parts.size() < 3) return std::nullopt;
  const auto zoom = parse_number<std::uint32_t>(parts[parts.size() - 3]);
  const auto x = parse_number<std::uint32_t>(parts[parts.size() - 2]);
  const auto y = parse_number<std::uint32_t>(parts.back());
  return zoom && x && y ? pack_xyz({*zoom, *x, *y}) : std::nullopt;
}

std::optional<Bounds> bounds_of(TileId tile) {
  if (tile.kind == MeshKind::jis_x0410) return jis_bounds(tile.id);
  const auto xyz = unpack_xyz(tile.id);
  return xyz ? std::optional(to_degrees(mercator_bounds(*xyz))) : std::nullopt;
}

std::optional<Georeference> georeference_of(TileId tile, std::uint32_t width,
                                            std::uint32_t height) {
  const bool is_jis = tile.kind == MeshKind::jis_x0410;
  std::optional<Bounds> cell;
  if (is_jis) {
    cell = jis_bounds(tile.id);
  } else if (const auto xyz = unpack_xyz(tile.id)) {
    cell = mercator_bounds(*xyz);
  }
  if (!cell) return std::nullopt;
  return Georeference{.transform = {.x = cell->west,
                                    .x_per_column = (cell->east - cell->west) / width,
                                    .y = cell->north,
                                    .y_per_row = (cell->south - cell->north) / height},
                      .epsg = is_jis ? kEpsgJgd2011 : kEpsgWebMercator,
                      .in_degrees = is_jis};
}

}  // namespace talus
