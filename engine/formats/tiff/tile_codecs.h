// The compressions of a written tile other than deflate.
#pragma once

#include "raster/raster.h"

namespace talus::tiff {

Buffer compress_zstd(int level, Bytes tile);

/// `tile` describes `samples`. LERC stores multiples of `step` in fewer bits; 0 is none.
Result<Buffer> compress_lerc(const RasterInfo& tile, double step, Bytes samples);

}  // namespace talus::tiff
