#include "surface/distances.h"

#include <algorithm>
#include <cmath>

namespace talus {

Spacing Ruler::spacing_at(double row) const {
  const Spacing own = spacing_of(grid_.from(0, row), crs_, 0, 1);
  const double least = distance_ / kMostSeamSamples;
  return {std::max(own.x, least), std::max(own.y, least)};
}

Size Ruler::samples_in(double metres, double top, double bottom) const {
  const Spacing first = spacing_at(top);
  const Spacing last = spacing_at(bottom - 1);
  return {static_cast<std::uint32_t>(std::ceil(metres / std::min(first.x, last.x))),
          static_cast<std::uint32_t>(std::ceil(metres / std::min(first.y, last.y)))};
}

bool NearestMarks::start(std::span<const float> rows, Spacing spacing, double reach) {
  lowest_.clear();
  current_ = 0;
  column_width_ = spacing.x;
  const double most_rows = reach / spacing.y;
  const double columns_per_row = spacing.y / spacing.x;
  for (std::size_t index = 0; index < rows.size(); ++index) {
    if (rows[index] > most_rows) continue;
    const auto column = static_cast<double>(index);
    const double away = rows[index] * columns_per_row;
    Parabola next{column, away * away + column * column, -HUGE_VAL};
    for (; !lowest_.empty(); lowest_.pop_back()) {
      const Parabola& last = lowest_.back();
      next.from = (next.lift - last.lift) / (2 * (column - last.column));
      if (next.from > last.from) break;
    }
    lowest_.push_back(next);
  }
  return !lowest_.empty();
}

NearestMarks::Mark NearestMarks::nearest_to(std::size_t column) {
  const auto x = static_cast<double>(column);
  while (current_ + 1 < lowest_.size() && lowest_[current_ + 1].from < x) ++current_;
  const Parabola& found = lowest_[current_];
  const double square = std::max(found.lift + x * (x - 2 * found.column), 0.0);
  return {static_cast<std::size_t>(found.column),
          std::sqrt(static_cast<float>(square * column_width_ * column_width_))};
}

}  // namespace talus
