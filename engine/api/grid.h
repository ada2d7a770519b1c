// Between the library's Grid and the engine's rasters.
#pragma once

#include "raster/raster.h"
#include "talus/talus.h"

namespace talus {

/// Half of what the machine has.
std::uint64_t memory_for_a_call();

/// Its samples may be left out.
Grid grid_of(const RasterInfo& info, Bytes samples = {});

}  // namespace talus
