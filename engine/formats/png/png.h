// PNG, as a heightmap or as any picture that a store holds.
#pragma once

#include "formats/format.h"

namespace talus::png {

Format format();

}  // namespace talus::png
