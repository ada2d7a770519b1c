// `talus convert` with --crs, --vertical, --fill-voids or --resample: a mosaic of each file alone.
#pragma once

#include "output/mosaic_writer.h"

namespace talus {

bool asks_to_warp(const MosaicJob& job);

Status warp_each(Run& run, const MosaicJob& job);

}  // namespace talus
