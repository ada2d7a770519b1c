// The size of a raster that has no header, going by the size of its file.
#pragma once

#include <cmath>
#include <optional>

#include "talus/samples.h"

namespace talus {

/// The side of the square that fills `bytes` exactly, if there is one.
inline std::optional<std::uint32_t> square_side(std::uint64_t bytes, DType dtype) {
  const std::uint64_t samples = bytes / size_of(dtype);
  const auto side =
      static_cast<std::uint32_t>(std::llround(std::sqrt(static_cast<double>(samples))));
  if (side == 0 || std::uint64_t{side} * side * size_of(dtype) != bytes) return std::nullopt;
  return side;
}

}  // namespace talus
