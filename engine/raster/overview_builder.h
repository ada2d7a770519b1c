// Makes the overviews of a raster from its rows, as those go by.
//
// Each overview has half the sides of the one before, rounded up, and covers the same ground. So
// where a side is odd, a sample covers parts of three. It is the mean of the valid samples under
// it, each counting for the area that it has there.
#pragma once

#include <functional>

#include "raster/raster.h"

namespace talus {

class OverviewBuilder {
 public:
  /// Is given each row of each overview in turn. Level 1 is the largest.
  using TakeRow = std::function<Status(std::size_t level, Bytes row)>;
  /// Numbers that stand for colours or classes have no mean, so one of them is picked.
  enum class Method : std::uint8_t { mean, pick };

  /// For each sample of some rows, the sum of what it covers, and how much of that is valid.
  struct Sums {
    std::vector<double> values;
    std::vector<double> weights;
  };

  /// The raster's own size, and then those of its overviews, until one fits in a square.
  static std::vector<Size> sizes_for(Size size, std::uint32_t side);
  static std::uint64_t memory(const RasterInfo& info);

  OverviewBuilder(const RasterInfo& info, std::vector<Size> sizes, Method method, TakeRow take);

  /// The half of the work that any thread may do at any time.
  [[nodiscard]] std::vector<Sums> narrow(Rows rows) const;
  /// In the order of the rows.
  Status add(std::span<const Sums> narrowed);

 private:
  struct Level {
    std::uint64_t rows_taken = 0;
    Sums current;
  };

  [[nodiscard]] Sums narrow(const Sums& row, std::size_t level) const;
  Status add(const Sums& narrowed, std::size_t level);
  Status finish_row(std::size_t level);

  Coding coding_;
  std::uint32_t bands_;
  bool has_alpha_;
  std::vector<Size> sizes_;
  Method method_;
  TakeRow take_;
  std::vector<Level> levels_;
};

}  // namespace talus
