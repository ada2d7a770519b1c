// `talus tiles`.
#pragma once

#include "dataset/run.h"
#include "output/write_options.h"

namespace talus {

struct TilesJob : ConvertOptions, TileOptions {
  SurfaceOptions surface;
};

Status tiles(Run& run, const TilesJob& job);

}  // namespace talus
