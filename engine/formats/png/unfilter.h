// Undoes the filter of one row of a PNG.
#pragma once

#include "formats/png/chunks.h"

namespace talus::png {

/// In place. `above` is the finished row before it, or zeros. A pixel has 1 to 4, 6 or 8 bytes.
void unfilter(Filter filter, std::size_t pixel_bytes, Bytes above, MutableBytes row);

}  // namespace talus::png
