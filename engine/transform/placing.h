// What becomes of a raster's place in a target: its tile id, its spacing, and what is lost.
#pragma once

#include "transform/plan.h"

namespace talus {

/// `info` with the place, the id and the spacing that the options and the target give it.
Result<RasterInfo> place_for_target(const RasterJob& job, RasterInfo info,
                                    const RasterTarget& target);

}  // namespace talus
