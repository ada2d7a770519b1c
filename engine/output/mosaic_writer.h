// `talus mosaic`.
#pragma once

#include "output/delivery.h"

namespace talus {

struct MosaicJob : ConvertOptions {
  SurfaceOptions surface;
  GridOptions grid;
  std::string stem = "mosaic";  ///< of the output, where OUT names no file
};

Status mosaic(Run& run, MosaicJob job);

}  // namespace talus
