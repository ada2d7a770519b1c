// LERC, for a tile that is written.
#pragma once

#include "raster/raster.h"

namespace talus::tiff {

/// `tile` describes `samples`. LERC stores multiples of `step` in fewer bits; 0 is none.
Result<Buffer> compress_lerc(const RasterInfo& tile, double step, Bytes samples);

}  // namespace talus::tiff
