// DTED: military elevation cells, stored column by column, each with a checksum.
#pragma once

#include "formats/format.h"

namespace talus::dted {

Format format();

}  // namespace talus::dted
