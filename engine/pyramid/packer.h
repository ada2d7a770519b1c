// Puts the tiles of a pyramid into one PMTiles or MBTiles file, as they are.
#pragma once

#include "dataset/run.h"
#include "output/write_options.h"

namespace talus {

Status pack_pyramid(Run& run, const ConvertOptions& options);

}  // namespace talus
