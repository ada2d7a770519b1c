// `talus mosaic`.
#pragma once

#include "jobs/delivery.h"

namespace talus {

struct MosaicJob : ConvertOptions {
  SurfaceOptions surface;
  GridOptions grid;
};

Status mosaic(Run& run, const MosaicJob& job);

}  // namespace talus
