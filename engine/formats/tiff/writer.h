#pragma once

#include "raster/raster_target.h"

namespace talus::tiff {

Result<RasterTarget> raster_target(const RasterRequest& request);
Result<RasterTarget> cog_target(const RasterRequest& request);

}  // namespace talus::tiff
