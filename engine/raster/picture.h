// A picture as it is shown: opaque 8-bit colours, top row first.
#pragma once

#include <vector>

#include "kernels/palette.h"
#include "talus/options.h"

namespace talus {

struct Picture {
  Size size;
  std::vector<kernels::Pixel> pixels;
};

constexpr kernels::Pixel pixel_of(std::uint32_t red, std::uint32_t green, std::uint32_t blue) {
  return static_cast<kernels::Pixel>(red | green << 8 | blue << 16);
}

/// Red is channel 0.
constexpr std::uint32_t channel_of(kernels::Pixel pixel, std::size_t channel) {
  return static_cast<std::uint32_t>(pixel) >> (8 * channel) & 0xFF;
}

}  // namespace talus
