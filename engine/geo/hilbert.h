// The order of PMTiles: zoom by zoom, and within a zoom along the Hilbert curve. The four children
// of a tile follow each other on that curve, so a walk that goes depth first meets each zoom in
// order.
#pragma once

#include "geo/tile_id.h"

namespace talus {

/// The tiles of all lower zooms.
constexpr std::uint64_t tiles_above(std::uint32_t zoom) { return ((1ULL << (2 * zoom)) - 1) / 3; }

std::uint64_t hilbert_id(Xyz tile);
/// Nothing beyond the deepest zoom.
std::optional<Xyz> tile_of_hilbert_id(std::uint64_t id);

}  // namespace talus
