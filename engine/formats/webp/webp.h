// WebP pictures. Lossless ones may hold heights as colours.
#pragma once

#include "formats/format.h"

namespace talus::webp {

Format format();

}  // namespace talus::webp
