// TIFF and GeoTIFF, through libtiff.
#pragma once

#include "formats/format.h"

namespace talus::tiff {

Format format();
/// Cloud Optimized GeoTIFF.
Format cog_format();

}  // namespace talus::tiff
