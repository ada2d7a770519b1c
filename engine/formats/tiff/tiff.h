// TIFF and GeoTIFF, through libtiff.
#pragma once

#include "formats/format.h"

namespace talus::tiff {

Format format();

}  // namespace talus::tiff
