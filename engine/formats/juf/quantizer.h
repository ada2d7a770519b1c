// Chooses the 16 colours of a frame.
#pragma once

#include "raster/picture.h"

namespace talus::juf {

/// A picture with no more than 16 colours gets exactly those.
kernels::Palette choose_palette(std::span<const kernels::Pixel> pixels);

}  // namespace talus::juf
