// A part of a raster that is small enough to be tried in every codec.
#pragma once

#include "output/in_memory.h"

namespace talus {

/// Part `index` of `count` that lie along the diagonal, of at most 256 x 256 samples. It is given
/// the whole raster's extremes and a void, so that it fits the same types and ranges.
LoadedRaster excerpt_of(const LoadedRaster& whole, std::uint32_t index, std::uint32_t count);

inline constexpr std::uint32_t kExcerptSide = 256;

}  // namespace talus
