// Gridded XYZ: a line of text for each point of a regular grid.
#pragma once

#include "formats/format.h"

namespace talus::xyz {

Format format();

}  // namespace talus::xyz
