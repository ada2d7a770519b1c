// `talus mosaic -o all.vrt`: an index of the inputs, from their headers alone.
#pragma once

#include "output/mosaic_writer.h"

namespace talus {

Status write_vrt(Run& run, const MosaicJob& job);

}  // namespace talus
