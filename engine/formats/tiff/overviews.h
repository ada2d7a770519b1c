// Whether a reduced image of a TIFF file shows the same as the full one.
#pragma once

#include "formats/tiff/image.h"

namespace talus::tiff {

/// False for a thumbnail, and for an overview whose making was cut short.
bool can_stand_in(const Image& overview, const Image& full);

}  // namespace talus::tiff
