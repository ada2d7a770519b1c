// JTF, the Janumachine Terrain Format: float samples between two bounds, in chunks with CRCs.
#pragma once

#include "formats/format.h"

namespace talus::jtf {

Format format();

}  // namespace talus::jtf
