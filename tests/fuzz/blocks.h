// Feeds the decoders of TIFF blocks directly, since few changes to a whole file reach them.
#pragma once

#include <string_view>

#include "core/bytes.h"

namespace talus::fuzz {

/// False if `codec` is none of lzw, deflate and zstd.
bool feed_block(std::string_view codec, Bytes input);

}  // namespace talus::fuzz
