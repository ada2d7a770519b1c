// Parts of a raster.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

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
  /// Cut across its longer side.
  [[nodiscard]] std::array<Rect, 2> halves() const {
    std::array parts{*this, *this};
    if (width() > height()) {
      parts[0].right = parts[1].left = left + width() / 2;
    } else {
      parts[0].bottom = parts[1].top = top + height() / 2;
    }
    return parts;
  }
  bool operator==(const Rect&) const = default;
};

/// Cut from its first corner into parts of at most this size, row by row.
inline std::vector<Rect> parts_of(const Rect& whole, Size most) {
  std::vector<Rect> parts;
  for (std::int64_t top = whole.top; top < whole.bottom; top += most.height) {
    for (std::int64_t left = whole.left; left < whole.right; left += most.width)
      parts.push_back(whole.within({left, top, left + most.width, top + most.height}));
  }
  return parts;
}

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
  Size size{1, 1};
  std::uint32_t top = 0;   ///< a row at which blocks begin
  bool is_plain = false;   ///< a part of a block can be read without the rest
  std::uint32_t left = 0;  ///< a column at which they begin
  /// If not, reading a block says nothing of the soundness of its samples.
  bool is_checked_alone = true;
  /// Of a raster that is drawn from others: how many of their samples lie under one of its own.
  double fan_in = 0;
  /// Those others are to be passed a row of blocks at a time.
  bool keeps_to_rows = false;
};

/// The whole blocks that a rectangle touches, row by row.
class BlocksUnder {
 public:
  /// `rect` lies within the raster, and is not empty.
  BlocksUnder(const BlockGrid& grid, const Rect& rect) {
    const std::int64_t width = grid.size.width;
    const std::int64_t height = grid.size.height;
    const std::int64_t left = rect.left - (rect.left + width - grid.left % width) % width;
    const std::int64_t top = rect.top - (rect.top + height - grid.top % height) % height;
    first_ = {left, top, left + width, top + height};
    across_ = (rect.right - 1 - left) / width + 1;
    down_ = (rect.bottom - 1 - top) / height + 1;
  }

  [[nodiscard]] std::size_t size() const { return across_ * down_; }
  Rect operator[](std::size_t number) const {
    const auto index = static_cast<std::int64_t>(number);
    return first_.moved(index % across_ * first_.width(), index / across_ * first_.height());
  }

 private:
  Rect first_;
  std::int64_t across_;
  std::int64_t down_;
};

/// Of a raster whose samples lie in the file as they are. A run of some pages costs hardly more
/// than one sample.
inline BlockGrid plain_blocks(std::uint32_t width) {
  constexpr std::uint32_t kRun = 4096;
  return {.size = {std::min(width, kRun), 1}, .is_plain = true};
}

}  // namespace talus
