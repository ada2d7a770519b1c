// Fields that `inspect` shows for more than one format.
#pragma once

#include "core/value.h"
#include "raster/raster.h"

namespace talus {

/// Size, type, coding and geotransform, followed by a format's `own` fields.
Fields describe_raster(const RasterInfo& info, Fields own = {});

inline std::string hex32(std::uint32_t value) { return fmt::format("{:08x}", value); }

}  // namespace talus
