// Terragen terrain: 16-bit heights with a base and a scale, and no checksum.
#pragma once

#include "formats/format.h"

namespace talus::terragen {

Format format();

}  // namespace talus::terragen
