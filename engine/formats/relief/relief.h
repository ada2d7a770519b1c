// Shaded relief: a colour picture of a terrain.
#pragma once

#include "formats/format.h"

namespace talus::relief {

Format format();

}  // namespace talus::relief
