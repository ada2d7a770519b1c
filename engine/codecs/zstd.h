// Zstandard through libzstd. Each thread keeps its own state.
#pragma once

#include <optional>

#include "core/buffer.h"

namespace talus {

/// One frame, with a checksum.
Buffer compress_zstd(int level, Bytes in);

/// The length of the first frame, of which `out` gets what fits. Nothing if the frame is damaged,
/// or longer than `most`.
std::optional<std::uint64_t> decode_zstd(Bytes in, MutableBytes out, std::uint64_t most);

}  // namespace talus
