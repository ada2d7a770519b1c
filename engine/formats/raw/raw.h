// Raw samples, with or without an ENVI header beside them.
#pragma once

#include "formats/format.h"

namespace talus::raw {

Format format();

}  // namespace talus::raw
