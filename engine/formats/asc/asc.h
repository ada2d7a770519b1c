// ESRI ASCII grids: a header of keys, then the numbers, north row first.
#pragma once

#include "formats/format.h"

namespace talus::asc {

Format format();

}  // namespace talus::asc
