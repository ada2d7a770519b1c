// Covers a square grid of heights with few right triangles.
//
// A triangle is halved for as long as any sample under it is too far from its plane. To halve one
// takes a vertex in the middle of its long side, and with it all vertices that come before that
// one, so no vertex lies on another triangle's side (Evans, Kirkpatrick and Townsend, 2001).
#pragma once

#include <array>
#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

namespace talus {

inline constexpr int kMeshCells = 256;
inline constexpr int kMeshSide = kMeshCells + 1;

/// The numbers of three samples, which count row by row.
using Triangle = std::array<std::uint32_t, 3>;

/// No sample is further than `error` above or below the result. `required` are vertices in any
/// case.
std::vector<Triangle> triangulate(std::span<const float> heights, float error,
                                  std::span<const std::uint32_t> required = {});

/// The same for one row: the samples that a line through it needs.
std::bitset<kMeshSide> simplify_line(std::span<const float> heights, float error);

}  // namespace talus
