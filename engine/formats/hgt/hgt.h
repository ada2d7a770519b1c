// SRTM tiles: a square of big-endian heights, placed by the file's name.
#pragma once

#include "formats/format.h"

namespace talus::hgt {

Format format();

}  // namespace talus::hgt
