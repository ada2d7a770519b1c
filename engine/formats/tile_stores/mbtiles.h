// Reading MBTiles 1.3. Its rows count from the south.
#pragma once

#include "formats/archives/container.h"

namespace talus::mbtiles {

inline constexpr std::string_view kSignature = "SQLite format 3";

/// Checks the database's structure. The members are named "z/x/y.EXT".
Result<std::shared_ptr<const Container>> read(const Source& file, std::shared_ptr<const Source> log,
                                              Findings& findings);

}  // namespace talus::mbtiles
