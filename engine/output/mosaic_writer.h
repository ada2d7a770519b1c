// `talus mosaic`.
#pragma once

#include "dataset/run.h"
#include "output/write_options.h"

namespace talus {

struct MosaicJob : ConvertOptions {
  SurfaceOptions surface;
  GridOptions grid;
  std::string stem = "mosaic";  ///< of the output, where OUT names no file
};

Status write_mosaic(Run& run, const MosaicJob& job);

}  // namespace talus
