// Distances on the ground, between the samples of a grid.
#pragma once

#include <span>
#include <vector>

#include "geo/spacing.h"
#include "raster/window.h"

namespace talus {

/// The most samples that --blend and --fill-voids may span.
inline constexpr double kMostSeamSamples = 1024;

/// Measures a grid for work that spans `distance` metres.
class Ruler {
 public:
  /// `crs` must outlive it.
  Ruler(const Affine& grid, const Crs& crs, double distance)
      : grid_(grid), crs_(crs), distance_(distance) {}

  [[nodiscard]] double distance() const { return distance_; }
  /// Towards a pole samples narrow without end. They count as wide enough to keep the limit.
  [[nodiscard]] Spacing spacing_at(double row) const;
  /// How many columns and rows `metres` may span, from any of these rows.
  [[nodiscard]] Size samples_in(double metres, double top, double bottom) const;

 private:
  Affine grid_;
  const Crs& crs_;
  double distance_;
};

inline Rect padded(const Rect& rect, Size margin) {
  return {rect.left - margin.width, rect.top - margin.height, rect.right + margin.width,
          rect.bottom + margin.height};
}

/// Finds the nearest mark to each sample of a row, given the nearest in each column. The squared
/// distance to a column's mark is a parabola along the row, and the lowest of them is the answer
/// (Felzenszwalb and Huttenlocher, 2012).
class NearestMarks {
 public:
  struct Mark {
    std::size_t column = 0;
    float metres = 0;
  };

  /// `rows` says how far each column's mark is. False if none is within `reach` metres of the row.
  bool start(std::span<const float> rows, Spacing spacing, double reach);
  /// Columns must be asked for from left to right.
  Mark nearest_to(std::size_t column);

 private:
  struct Parabola {
    double column;
    double lift;  ///< the square of the mark's distance, plus that of its column, in columns
    double from;  ///< the column from which it is the lowest
  };

  std::vector<Parabola> lowest_;
  std::size_t current_ = 0;
  double column_width_ = 1;
};

}  // namespace talus
