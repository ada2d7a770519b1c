// What becomes of a raster's geotransform in a target: its tile id, its spacing, and what is lost.
#pragma once

#include "output/plan.h"

namespace talus {

/// `info` with the geotransform, the id and the spacing that the options and the target give it.
Result<RasterInfo> georeference_for_target(const RasterJob& job, RasterInfo info,
                                           const RasterTarget& target);

}  // namespace talus
