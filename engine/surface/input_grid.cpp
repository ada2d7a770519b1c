#include "surface/input_grid.h"

#include <algorithm>

namespace talus {

Frame InputGrid::at_level(std::uint32_t level) const {
  if (level == 0) return {geotransform, width, height};
  const Size size = overviews[level - 1];
  return {geotransform.scaled(1.0 * width / size.width, 1.0 * height / size.height), size.width,
          size.height};
}

Rect samples_under(const Bounds& box, const Affine& grid, double margin) {
  Bounds samples{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (const double x : {box.west, box.east}) {
    for (const double y : {box.south, box.north}) {
      const auto [column, row] = grid.sample_at(x, y);
      samples = {std::min(samples.west, column), std::min(samples.south, row),
                 std::max(samples.east, column), std::max(samples.north, row)};
    }
  }
  const auto whole = [](double value) { return std::llround(std::clamp(value, -0x1p50, 0x1p50)); };
  return {whole(samples.west - margin), whole(samples.south - margin), whole(samples.east + margin),
          whole(samples.north + margin)};
}

std::optional<Rect> rect_on_grid(const Frame& frame, const Affine& grid) {
  const auto on_grid = [&](double column, double row) {
    const Affine point = frame.geotransform.from(column, row);
    return grid.sample_at(point.x, point.y);
  };
  const double left = std::round(on_grid(0, 0)[0]);
  const double top = std::round(on_grid(0, 0)[1]);
  const auto fits = [&](double column, double row) {
    const auto found = on_grid(column, row);
    return std::abs(found[0] - left - column) <= 0.0625 && std::abs(found[1] - top - row) <= 0.0625;
  };
  if (!(std::abs(left) + std::abs(top) < 0x1p50 && fits(0, 0) && fits(frame.width, 0) &&
        fits(0, frame.height)))
    return std::nullopt;
  return Rect{0, 0, frame.width, frame.height}.moved(static_cast<std::int64_t>(left),
                                                     static_cast<std::int64_t>(top));
}

std::vector<Rect> rects_on_grid(const Frame& frame, const Frame& grid, double period) {
  Turns turns = turns_to_meet(frame.bounds(), grid.bounds(), period);
  if (turns.first > turns.last) turns = {0, 0};
  std::vector<Rect> rects;
  for (int turn = turns.first; turn <= turns.last; ++turn) {
    Frame turned = frame;
    turned.geotransform.x += turn * period;
    const auto rect = rect_on_grid(turned, grid.geotransform);
    if (!rect) return {};
    rects.push_back(*rect);
  }
  return rects;
}

bool cover(std::vector<Rect> rects, const Rect& whole) {
  std::ranges::sort(rects, {}, &Rect::left);
  for (std::int64_t row = whole.top; row < whole.bottom;) {
    std::int64_t reached = whole.left;
    std::int64_t next_row = whole.bottom;
    for (const Rect& rect : rects) {
      if (rect.top > row || rect.bottom <= row || rect.left > reached || rect.right <= reached)
        continue;
      reached = rect.right;
      next_row = std::min(next_row, rect.bottom);
    }
    if (reached < whole.right) return false;
    row = next_row;
  }
  return true;
}

}  // namespace talus
