#include "geo/tile_id.h"

#include <cmath>
#include <numbers>
#include <string>

#include "core/path.h"
#include "core/text.h"

namespace talus {
namespace {

constexpr int kQuadkeyBits = 58;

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

/// The code of the cell with this side whose south-west corner is nearest to the point.
std::uint64_t jis_code_near(double west, double south, int side) {
  const auto row = static_cast<std::uint64_t>(std::clamp(std::round(south * 960), 0.0, 1e5));
  const auto column =
      static_cast<std::uint64_t>(std::clamp(std::round((west - 100) * 640), 0.0, 1e5));
  std::uint64_t code = row / 640 * 100 + column / 640;
  const auto add_place = [&](std::uint64_t outer, std::uint64_t inner) {
    code = code * 100 + row % outer / inner * 10 + column % outer / inner;
  };
  const auto add_quarter = [&](std::uint64_t half) {
    code = code * 10 + 1 + 2 * (row / half % 2) + column / half % 2;
  };
  if (side <= 80) add_place(640, 80);
  if (side == 40) add_quarter(40);
  if (side <= 16) add_place(80, 8);
  if (side == 16) code = code * 10 + 5;
  for (int half = 4; half >= std::max(side, 1); half /= 2) add_quarter(half);
  return code;
}

/// The only tile that these bounds could be.
std::optional<TileId> tile_near(const Bounds& bounds, const Crs& crs) {
  const double width = bounds.east - bounds.west;
  if (crs.epsg == kEpsgWebMercator) {
    const auto index = [](double value) {
      return static_cast<std::uint32_t>(std::clamp(std::round(value), 0.0, 0x1p31));
    };
    const std::uint32_t zoom = std::min(index(std::log2(2 * kHalfWorld / width)), kMostZoom);
    const double side = std::ldexp(2 * kHalfWorld, -static_cast<int>(zoom));
    return pack_xyz({zoom, index((bounds.west + kHalfWorld) / side),
                     index((kHalfWorld - bounds.north) / side)});
  }
  // These three datums agree to within the drift of the plates.
  if (crs.epsg != kEpsgJgd2011 && crs.epsg != kEpsgJgd2000 && crs.epsg != kEpsgWgs84)
    return std::nullopt;
  if (width > 2) return TileId{MeshKind::jis_x0410, 0};
  return TileId{MeshKind::jis_x0410, jis_code_near(bounds.west, bounds.south,
                                                   static_cast<int>(std::lround(width * 640)))};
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
  const auto take_last = [&path] {
    const std::string_view last = file_name(path);
    path = without_suffix(folder_of(path), "/");
    return last;
  };
  const auto y = parse_number<std::uint32_t>(without_suffix(take_last(), "@2x"));
  if (!y) return std::nullopt;
  const auto x = parse_number<std::uint32_t>(take_last());
  const auto zoom = parse_number<std::uint32_t>(take_last());
  return zoom && x ? pack_xyz({*zoom, *x, *y}) : std::nullopt;
}

Bounds degrees_of(Xyz tile) { return to_degrees(mercator_bounds(tile)); }

std::optional<Bounds> bounds_of(TileId tile) {
  if (tile.kind == MeshKind::jis_x0410) return jis_bounds(tile.id);
  const auto xyz = unpack_xyz(tile.id);
  return xyz ? std::optional(degrees_of(*xyz)) : std::nullopt;
}

std::optional<Affine> geotransform_of(TileId tile, std::uint32_t width, std::uint32_t height) {
  const bool is_jis = tile.kind == MeshKind::jis_x0410;
  std::optional<Bounds> cell;
  if (is_jis) {
    cell = jis_bounds(tile.id);
  } else if (const auto xyz = unpack_xyz(tile.id)) {
    cell = mercator_bounds(*xyz);
  }
  if (!cell) return std::nullopt;
  return Affine{.x = cell->west,
                .x_per_column = (cell->east - cell->west) / width,
                .y = cell->north,
                .y_per_row = (cell->south - cell->north) / height};
}

std::optional<TileId> tile_covered_by(const Affine& geotransform, const Crs& crs,
                                      std::uint32_t width, std::uint32_t height) {
  const Affine first = geotransform.is_south_up() ? geotransform.flipped(height) : geotransform;
  const Affine last = first.from(width, height);
  if (!first.is_valid() || !last.is_valid() || first.is_rotated() || first.x_per_column < 0)
    return std::nullopt;
  const auto tile = tile_near({first.x, last.y, last.x, first.y}, crs);
  const auto due = tile ? geotransform_of(*tile, width, height) : std::nullopt;
  const auto meets = [&](const Affine& a, const Affine& b) {
    return std::abs(a.x - b.x) <= 0.01 * first.x_per_column &&
           std::abs(a.y - b.y) <= -0.01 * first.y_per_row;
  };
  return due && meets(first, *due) && meets(last, due->from(width, height)) ? tile : std::nullopt;
}

}  // namespace talus
