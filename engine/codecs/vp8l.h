// The bit stream of lossless WebP, for heights as colours.
#pragma once

#include "core/buffer.h"

namespace talus {

/// A colour's low three bytes are blue, green and red, and the picture is opaque. It uses the
/// colours up, writes into `out`, and returns the part of that which was used.
Bytes encode_vp8l(std::span<std::uint32_t> colours, std::uint32_t width, Buffer& out);

}  // namespace talus
