// Parts of a raster.
#pragma once

#include <algorithm>
#include <cstdint>

#include "talus/options.h"

namespace talus {

struct RowRange {
  std::uint32_t first = 0;
  std::uint32_t count = 0;

  [[nodiscard]] std::uint32_t end() const { return first + count; }

  /// The `index`th run of `length` rows within this range.
  [[nodiscard]] RowRange part(std::size_t index, std::uint32_t length) const {
    const auto skipped = static_cast<std::uint32_t>(index * length);
    return {first + skipped, std::min(length, count - skipped)};
  }

  [[nodiscard]] RowRange mirrored(std::uint32_t height) const { return {height - end(), count}; }
};

/// Columns and rows of a grid, from the first to one past the last. They may lie outside any
/// raster.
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
  /// The smallest that holds both.
  [[nodiscard]] Rect with(const Rect& other) const {
    if (is_empty() || other.is_empty()) return is_empty() ? other : *this;
    return {std::min(left, other.left), std::min(top, other.top), std::max(right, other.right),
            std::max(bottom, other.bottom)};
  }
  bool operator==(const Rect&) const = default;
};

/// A rectangle that lies within a raster.
struct Window {
  std::uint32_t left = 0;
  std::uint32_t width = 0;
  RowRange rows;

  static Window of(const Rect& rect) {
    const auto narrow = [](std::int64_t value) { return static_cast<std::uint32_t>(value); };
    return {narrow(rect.left), narrow(rect.width()), {narrow(rect.top), narrow(rect.height())}};
  }
  [[nodiscard]] Rect rect() const {
    return {left, rows.first, std::int64_t{left} + width, rows.end()};
  }
  [[nodiscard]] Window with_rows(RowRange others) const { return {left, width, others}; }
};

/// The parts of a raster that can each be read alone: tiles, strips or runs of plain samples.
struct BlockGrid {
  Size size;
  std::uint32_t top = 0;  ///< a row at which blocks begin
};

}  // namespace talus
