#pragma once

#include "raster/raster_encoder.h"

namespace talus::tiff {

Result<RasterEncoder> raster_encoder(const RasterRequest& request);
Result<RasterEncoder> cog_encoder(const RasterRequest& request);

}  // namespace talus::tiff
