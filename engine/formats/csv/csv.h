// CSV export of a raster: one line for each pixel.
#pragma once

#include "formats/format.h"

namespace talus::csv {

Format format();

}  // namespace talus::csv
