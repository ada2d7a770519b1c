// Writes a Cloud Optimized GeoTIFF: all directories first, then the tiles from the smallest
// overview to the full image, so that a reader over HTTP needs few requests.
#pragma once

#include "formats/tiff/block_encoder.h"
#include "raster/row_blocks.h"

namespace talus::tiff {

std::uint64_t memory_for_cog(const Storage& storage, const RowBlocks& blocks);

Status write_cog(const Storage& storage, const RowBlocks& blocks, Sink& sink);

}  // namespace talus::tiff
