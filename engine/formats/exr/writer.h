// Heights as an EXR file: float32 metres in R, G and B alike, which is what Terrain3D imports.
#pragma once

#include "raster/raster_encoder.h"

namespace talus::exr {

Result<RasterEncoder> raster_encoder(const RasterRequest& request);

}  // namespace talus::exr
