// The compressions of a strip or a tile that Talus undoes by itself.
#pragma once

#include "formats/tiff/layout.h"

namespace talus::tiff {

/// Whether the stream is sound, and holds `due` bytes or a padding that a writer could have added.
/// The compression is LZW, deflate or zstd, and `out` has the size of a block. To check LZW, it may
/// be empty.
[[nodiscard]] bool decompress(const Layout& layout, Bytes stream, std::uint64_t due,
                              MutableBytes out);

}  // namespace talus::tiff
