// Map: the places of objects in a game level.
#pragma once

#include "formats/format.h"

namespace talus::map {

Format format();

/// NAME.spatial.json, which is only read.
Format level_format();

/// A map's objects as JSON, which can be edited and imported again.
Format json_format();

}  // namespace talus::map
