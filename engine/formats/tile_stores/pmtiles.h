// Reading PMTiles 3.
#pragma once

#include "formats/archives/container.h"

namespace talus::pmtiles {

/// Checks all directories. The members are named "z/x/y.EXT".
Result<std::shared_ptr<const Container>> read(const Source& file, Findings& findings);

}  // namespace talus::pmtiles
