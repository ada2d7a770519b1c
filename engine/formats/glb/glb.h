// Binary glTF, which is only checked.
#pragma once

#include "formats/format.h"

namespace talus::glb {

Format format();

}  // namespace talus::glb
