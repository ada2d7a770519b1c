// How --split cuts a raster.
#pragma once

#include "raster/raster.h"
#include "raster/window.h"

namespace talus {

/// Tiles of `side` samples that share `overlap` with their neighbours. The last ones may be
/// smaller.
class Split {
 public:
  static constexpr std::uint64_t kMostTiles = 10'000'000;

  Split(const RasterInfo& info, std::uint32_t side, std::uint32_t overlap)
      : width_(info.width), height_(info.height), side_(side), step_(side - overlap) {}

  [[nodiscard]] std::uint32_t across() const { return count_along(width_); }
  [[nodiscard]] std::uint32_t down() const { return count_along(height_); }
  [[nodiscard]] std::uint64_t count() const { return std::uint64_t{across()} * down(); }

  [[nodiscard]] Window window(std::size_t index) const {
    const auto left = static_cast<std::uint32_t>(index % across() * step_);
    const auto top = static_cast<std::uint32_t>(index / across() * step_);
    return {left, std::min(side_, width_ - left), {top, std::min(side_, height_ - top)}};
  }

 private:
  [[nodiscard]] std::uint32_t count_along(std::uint32_t length) const {
    return length <= side_ ? 1 : 1 + static_cast<std::uint32_t>(divide_up(length - side_, step_));
  }

  std::uint32_t width_;
  std::uint32_t height_;
  std::uint32_t side_;
  std::uint32_t step_;
};

}  // namespace talus
