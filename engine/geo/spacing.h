// How far apart samples lie on the ground.
#pragma once

#include "geo/affine.h"
#include "geo/crs.h"

namespace talus {

/// In metres.
struct Spacing {
  double x = 0;  ///< between two columns
  double y = 0;  ///< between two rows

  [[nodiscard]] bool is_square() const { return std::abs(x - y) <= 0.01 * std::max(x, y); }
  friend bool operator==(const Spacing&, const Spacing&) = default;
};

/// At the middle of a raster of this size. A geotransform in an unknown system counts in metres.
Spacing spacing_of(const Affine& geotransform, const Crs& crs, std::uint32_t width,
                   std::uint32_t height);

/// Whether a geotransform that names no system has the numbers of one in degrees.
bool looks_like_degrees(const Affine& geotransform, std::uint32_t width, std::uint32_t height);

}  // namespace talus
