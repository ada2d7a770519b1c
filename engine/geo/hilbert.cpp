// The curve visits the quarters in the order top left, bottom left, bottom right, top right. In the
// first it is mirrored in the main diagonal, and in the last in the other one.
#include "geo/hilbert.h"

#include <array>

namespace talus {
namespace {

/// Either mirroring is its own inverse. `last` is the highest coordinate within the quarter.
void mirror_for(std::uint64_t quarter, std::uint32_t last, Xyz& point) {
  if (quarter == 0) point = {point.zoom, point.y, point.x};
  if (quarter == 3) point = {point.zoom, last - point.y, last - point.x};
}

}  // namespace

std::uint64_t hilbert_id(Xyz tile) {
  constexpr std::array<std::array<std::uint64_t, 2>, 2> kQuarterAt{{{0, 1}, {3, 2}}};
  std::uint64_t index = 0;
  for (std::uint32_t bit = tile.zoom; bit-- > 0;) {
    const std::uint64_t quarter = kQuarterAt.at(tile.x >> bit).at(tile.y >> bit);
    const std::uint32_t last = (1U << bit) - 1;
    index = 4 * index + quarter;
    tile = {tile.zoom, tile.x & last, tile.y & last};
    mirror_for(quarter, last, tile);
  }
  return tiles_above(tile.zoom) + index;
}

std::optional<Xyz> tile_of_hilbert_id(std::uint64_t id) {
  if (id >= tiles_above(kMostZoom + 1)) return std::nullopt;
  Xyz tile;
  while (id >= tiles_above(tile.zoom + 1)) ++tile.zoom;
  std::uint64_t index = id - tiles_above(tile.zoom);
  for (std::uint32_t bit = 0; bit < tile.zoom; ++bit, index /= 4) {
    const std::uint64_t quarter = index % 4;
    mirror_for(quarter, (1U << bit) - 1, tile);
    if (quarter >= 2) tile.x |= 1U << bit;
    if (quarter == 1 || quarter == 2) tile.y |= 1U << bit;
  }
  return tile;
}

}  // namespace talus
