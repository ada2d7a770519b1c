// Cesium's quantized-mesh-1.0. It is checked, and written as the tiles of a pyramid.
#pragma once

#include <span>
#include <vector>

#include "talus/options.h"

namespace talus::mesh {

/// Positions and heights within a tile go from 0 to this.
inline constexpr int kMostQuantum = 32767;
inline constexpr std::uint32_t kMostShortIndexed = 65536;
inline constexpr std::uint8_t kNormalsExtension = 1;

/// `heights` are 257 x 257 above the ellipsoid, without voids, from the north-west corner of `area`
/// to its south-east corner. Two tiles with the same heights along an edge get the same vertices
/// there, and with the same `edge_slopes` the same normals. Those are 257 each across the west,
/// south, east and north edge: the metres that the ground rises in a sample, eastwards or
/// northwards, or NaN.
void write_tile(std::span<const float> heights, std::span<const float> edge_slopes,
                const Bounds& area, std::vector<std::byte>& out);

}  // namespace talus::mesh
