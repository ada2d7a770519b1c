// The samples of a cell while it is drawn.
#pragma once

#include <limits>

#include "raster/raster.h"

namespace talus {

/// What resampled heights are held and made as.
inline constexpr Coding kResampledCoding{.dtype = DType::float32,
                                         .nodata = std::numeric_limits<double>::quiet_NaN()};

/// `out` has rows of `width` for each band in turn.
struct Canvas {
  std::span<float> out;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
  std::uint32_t bands = 1;
  /// Only of a mesh's tile, as mesh::write_tile takes them.
  std::span<float> edge_slopes;

  /// Of the rectangle's size, with any content.
  static Canvas in(Buffer& room, const Rect& rect, std::uint32_t bands);
  /// `room` is as large as `out`.
  [[nodiscard]] Canvas like_this_in(const Buffer& room) const {
    return {as_span_of<float>(room.bytes()), width, height, bands};
  }

  [[nodiscard]] bool is_blank() const;
  [[nodiscard]] std::span<float> row(std::uint32_t band, std::int64_t y) const {
    return out.subspan((std::size_t{band} * height + y) * width, width);
  }
  void paste(const Canvas& part, std::uint32_t left, std::uint32_t top) const;
  /// Copies the samples, with the bands of each pixel together.
  void interleave(MutableBytes pixels) const;
  /// Takes its samples from such pixels, in any coding.
  void decode(const Coding& coding, Bytes pixels) const;
};

}  // namespace talus
