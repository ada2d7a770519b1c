// MBTiles 1.3, to write and to read. Its rows count from the south.
#pragma once

#include "io/containers/container.h"
#include "io/output_area.h"
#include "io/stores/tile_store.h"

namespace talus::mbtiles {

inline constexpr std::string_view kSignature = "SQLite format 3";

/// The database is built in a temporary file of the area.
Result<std::unique_ptr<TileStore>> make_store(OutputArea& area, const Cancellation& cancellation);

/// Checks the database's structure. The members are named "z/x/y.EXT".
Result<std::shared_ptr<const Container>> read(const Source& file, Findings& findings);

}  // namespace talus::mbtiles
