// PMTiles 3, to write and to read.
#pragma once

#include "bytes/scratch.h"
#include "io/containers/container.h"
#include "io/stores/tile_store.h"

namespace talus::pmtiles {

/// `scratch` must outlive the result.
std::unique_ptr<TileStore> make_store(Scratch& scratch);

/// Checks all directories. The members are named "z/x/y.EXT".
Result<std::shared_ptr<const Container>> read(const Source& file, Findings& findings);

}  // namespace talus::pmtiles
