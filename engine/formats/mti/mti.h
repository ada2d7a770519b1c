// MTI1 mesh tiles: a 58-byte header, then real values of any type, perhaps deflated.
#pragma once

#include "formats/format.h"

namespace talus::mti {

Format format();

}  // namespace talus::mti
