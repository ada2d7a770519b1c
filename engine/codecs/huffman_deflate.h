// DEFLATE with Huffman codes alone. Once resampled terrain has been filtered, what is left is noise
// with hardly a repeat in it, and not searching for any is several times as fast.
#pragma once

#include "core/buffer.h"

namespace talus {

/// A zlib stream, in `out`.
Bytes huffman_deflate(Bytes in, Buffer& out);

}  // namespace talus
