#pragma once

#include "raster/raster_target.h"

namespace talus::mti {

Result<RasterTarget> raster_target(const RasterRequest& request);

}  // namespace talus::mti
