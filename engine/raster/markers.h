// The values with which writers mark voids, where a file does not say that it has done so.
#pragma once

#include <atomic>
#include <cmath>

#include "raster/views.h"

namespace talus {

/// The stored value that this height stands for, if that is a usual marker.
std::optional<double> usual_marker(const RasterInfo& info, double height);

/// No ground on Earth has such a height, unless it is the floor of a trench.
inline bool is_beyond_ground(double nodata) { return std::abs(nodata) > 9000; }

inline constexpr double kLeastBrink = 500;

/// Whether ground could not lead from a marker's height to this neighbour. A deep sea floor passes
/// through -9999 too.
inline bool is_brink(double marker, double neighbour) {
  return std::abs(neighbour - marker) > kLeastBrink;
}

Failure unstated_nodata(double marker);

/// Shows its source as it is, and looks for a plateau at a marker in all that is read.
class MarkerWatch final : public RasterView {
 public:
  explicit MarkerWatch(Raster& source) : RasterView(source.info(), source) {}

  Result<Rows> read(const Window& window, Buffer& scratch) override;
  [[nodiscard]] std::optional<double> found() const {
    return std::isnan(found_.load()) ? std::nullopt : std::optional(found_.load());
  }

 private:
  std::atomic<double> found_ = NAN;
};

}  // namespace talus
