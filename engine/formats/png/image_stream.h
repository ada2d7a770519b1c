// The compressed stream in a PNG's IDAT chunks.
#pragma once

#include "formats/png/chunks.h"

namespace talus::png {

/// Checks that it inflates to the rows that the header promises, with the right checksum and
/// valid filters. Any size of image can be checked within a slab of memory.
Status check_image_stream(const Input& input, const Chunks& chunks);

/// Undoes filters and interlacing. Rows come out as PNG packs them, with 16-bit samples in the
/// machine's byte order.
Status decode_image_stream(const Source& source, const Chunks& chunks, MutableBytes out);

}  // namespace talus::png
