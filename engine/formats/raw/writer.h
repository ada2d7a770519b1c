#pragma once

#include "raster/raster_encoder.h"

namespace talus::raw {

Result<RasterEncoder> raster_encoder(const RasterRequest& request);

}  // namespace talus::raw
