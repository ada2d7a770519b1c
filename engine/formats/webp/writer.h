#pragma once

#include "raster/raster_target.h"

namespace talus::webp {

Result<RasterTarget> raster_target(const RasterRequest& request);

}  // namespace talus::webp
