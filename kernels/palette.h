// Fitting pixels to a palette of 16 colours. Distances are squared, in RGB.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace talus::kernels {

inline constexpr std::size_t kPaletteColours = 16;
inline constexpr std::size_t kCellPixels = 6;
/// The lengths of all spans here are multiples of this.
inline constexpr std::size_t kPaletteBatch = 16;

/// A pixel is `red | green << 8 | blue << 16`.
using Pixel = std::int32_t;
using Palette = std::array<Pixel, kPaletteColours>;

/// The index of each pixel's nearest colour; the lowest among equals.
void nearest_colours(const Palette& palette, std::span<const Pixel> pixels,
                     std::span<std::int32_t> indices);

/// For each cell, the two colours that leave the least error, as `low << 4 | high`; the lowest such
/// number among equals. Bit 8 + n is set if pixel n takes the higher index. `planes` holds the
/// first pixel of every cell, then the second of every cell, and so on.
void best_colour_pairs(const Palette& palette, std::span<const Pixel> planes,
                       std::span<std::int32_t> choices);

}  // namespace talus::kernels
