// `talus tiles`.
#pragma once

#include "output/delivery.h"

namespace talus {

struct TilesJob : ConvertOptions, TileOptions {
  SurfaceOptions surface;
};

Status tiles(Run& run, const TilesJob& job);

}  // namespace talus
