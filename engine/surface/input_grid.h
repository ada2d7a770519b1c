// What a surface knows of its inputs before it reads a sample.
#pragma once

#include <vector>

#include "geo/affine.h"
#include "geo/crs.h"
#include "talus/options.h"

namespace talus {

/// A grid of samples in some coordinate system.
struct Frame {
  Affine geotransform;
  std::uint32_t width = 0;
  std::uint32_t height = 0;
};

/// Columns and rows of a grid, from the first to one past the last.
struct Rect {
  std::int64_t left = 0;
  std::int64_t top = 0;
  std::int64_t right = 0;
  std::int64_t bottom = 0;

  [[nodiscard]] std::int64_t width() const { return right - left; }
  [[nodiscard]] std::int64_t height() const { return bottom - top; }
  [[nodiscard]] bool is_empty() const { return right <= left || bottom <= top; }
  [[nodiscard]] Rect within(const Rect& other) const {
    return {std::max(left, other.left), std::max(top, other.top), std::min(right, other.right),
            std::min(bottom, other.bottom)};
  }
  [[nodiscard]] Rect moved(std::int64_t columns, std::int64_t rows) const {
    return {left + columns, top + rows, right + columns, bottom + rows};
  }
  bool operator==(const Rect&) const = default;
};

struct InputGrid : Frame {
  std::uint32_t system = 0;  ///< its index among the systems of `InputGrids`
};

/// The inputs in path order.
struct InputGrids {
  std::vector<InputGrid> all;
  std::vector<Crs> systems;
  std::uint32_t bands = 1;
};

/// Where `frame` lies among the samples of `grid`, if the two are on one grid to within a
/// sixteenth of a sample.
std::optional<Rect> rect_on_grid(const Frame& frame, const Affine& grid);

/// The same for each turn of the Earth on which it meets `grid`, or else for the one that it has.
/// None if it is off the grid.
std::vector<Rect> rects_on_grid(const Frame& frame, const Frame& grid, double period);

/// Whether the rectangles leave no part of `whole` out.
bool cover(std::vector<Rect> rects, const Rect& whole);

}  // namespace talus
