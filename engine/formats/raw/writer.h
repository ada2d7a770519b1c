#pragma once

#include "raster/raster_target.h"

namespace talus::raw {

Result<RasterTarget> raster_target(const RasterRequest& request);

}  // namespace talus::raw
