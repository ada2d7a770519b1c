// `talus convert`.
#pragma once

#include "output/mosaic_writer.h"

namespace talus {

Status convert(Run& run, const MosaicJob& options);

}  // namespace talus
