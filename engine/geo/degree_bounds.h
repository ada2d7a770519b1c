// The bounds of grids in degrees, with one transformation for each coordinate system.
#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "geo/transformer.h"

namespace talus {

/// Threads may use it at the same time.
class DegreeBounds {
 public:
  /// Nothing if no point of the grid has an image.
  Result<std::optional<Bounds>> of(const Crs& crs, const Affine& geotransform, double width,
                                   double height) {
    std::unique_lock lock(mutex_);
    auto& to_degrees = by_system_[crs.definition()];
    if (!to_degrees)
      to_degrees = degrees_for(crs).and_then(std::bind_front(Transformer::between, crs));
    lock.unlock();
    return TRY(*to_degrees)->bounds_of(geotransform, width, height);
  }

 private:
  std::mutex mutex_;
  std::map<std::string, std::optional<Result<std::shared_ptr<const Transformer>>>> by_system_;
};

}  // namespace talus
