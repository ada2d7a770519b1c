// Writes a binary map in either dialect, with its stored values as they are.
#pragma once

#include "formats/map/model.h"

namespace talus::map {

Status write_map(const Map& map, Dialect dialect, Sink& sink);

}  // namespace talus::map
