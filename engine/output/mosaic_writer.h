// `talus mosaic`.
#pragma once

#include "dataset/run.h"
#include "output/write_options.h"

namespace talus {

struct MosaicJob : ConvertOptions {
  SurfaceOptions surface;
  GridOptions grid;
  std::string stem = "mosaic";  ///< of the output, where OUT names no file
  std::string like;             ///< the raster whose grid it gets

  /// For one file of a conversion, which stands in for the run's inputs.
  struct OnlyInput {
    const Address* address = nullptr;
    std::function<bool(FileId)> is_input;  ///< of the whole run
  };
  OnlyInput only;
};

/// Fails for what no inputs could make right.
Status check_mosaic_job(const MosaicJob& job);

Status write_mosaic(Run& run, const MosaicJob& job);

}  // namespace talus
