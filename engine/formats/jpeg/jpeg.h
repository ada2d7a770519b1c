// JPEG, whose structure is checked.
#pragma once

#include "formats/format.h"

namespace talus::jpeg {

Format format();

}  // namespace talus::jpeg
