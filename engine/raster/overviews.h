#pragma once

// The arithmetic of overviews, a tile at a time.
//
// Each overview has half the sides of the one before, rounded up, and covers the same ground. So
// where a side is odd, a sample covers parts of three. It is the mean of the valid samples under
// it, each counting for the area that it has there. A tile's half is therefore one sample wider and
// higher than half the tile, and a parent is the sum of all the halves that reach into it.

#include "raster/raster.h"

namespace talus {

/// For each sample of a rectangle, the sum of what it covers, and how much of that is valid.
struct Sums {
  Rect rect;
  Buffer values;   ///< of doubles
  Buffer weights;  ///< likewise, or empty if all that it covers is valid
};

class OverviewLevels {
 public:
  /// Numbers that stand for colours or classes have no mean, so one of them is picked.
  enum class Method : std::uint8_t { mean, pick };

  /// There are overviews until one fits in a square of this side.
  OverviewLevels(const RasterInfo& info, std::uint32_t side, Method method);

  /// Level 0 is the raster itself.
  [[nodiscard]] const std::vector<Size>& sizes() const { return sizes_; }

  /// What a rectangle of the raster adds to level 1. Its left and its top are even.
  [[nodiscard]] Sums half_of(const Rect& rect, Rows samples) const;
  /// What a whole rectangle of this level adds to the next.
  [[nodiscard]] Sums half_of(const Sums& sums, std::size_t level) const;

  [[nodiscard]] Sums part_of(const Sums& sums, const Rect& part) const;
  /// Adds a part of the half of `child`, which is a rectangle of the level before.
  void add(const Sums& part, const Rect& child, std::size_t level, Sums& total) const;
  [[nodiscard]] Sums zeros(const Rect& rect, bool has_weights) const;

  /// In the raster's coding. It uses the sums up.
  [[nodiscard]] Buffer means_of(Sums sums) const;

 private:
  struct Taps;
  using GetRow = std::function<const double*(std::uint32_t row)>;

  [[nodiscard]] std::vector<Taps> taps_of(std::int64_t first, std::int64_t end,
                                          std::int64_t side) const;
  [[nodiscard]] Sums halve(const Rect& rect, std::size_t level, const GetRow& row_of) const;

  Coding coding_;
  std::size_t bands_;
  bool has_alpha_;
  Method method_;
  std::vector<Size> sizes_;
};

}  // namespace talus
