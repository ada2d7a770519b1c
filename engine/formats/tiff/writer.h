#pragma once

#include "core/source.h"
#include "raster/raster_encoder.h"

namespace talus::tiff {

Result<RasterEncoder> raster_encoder(const RasterRequest& request);
Result<RasterEncoder> cog_encoder(const RasterRequest& request);

inline constexpr std::uint32_t kTileSide = 256;

/// What the strips or tiles of a file's first image take, with their entries in its directory.
Result<std::uint64_t> bytes_for_blocks(const Source& file);

}  // namespace talus::tiff
