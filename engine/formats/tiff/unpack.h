// Samples that are no C++ type: half and 24-bit floats, and integers of any number of bits.
#pragma once

#include "formats/tiff/image.h"

namespace talus::tiff {

/// Widens as many samples of a decoded row as `out` holds of `layout.dtype()`.
void unpack_samples(const Layout& layout, Bytes row, MutableBytes out);

}  // namespace talus::tiff
