// Takes points from one coordinate system to another, x (or longitude) first.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <span>

#include "geo/affine.h"
#include "geo/operation.h"
#include "talus/options.h"

namespace talus {

/// Threads may use it at the same time.
class Transformer {
 public:
  static Result<std::shared_ptr<const Transformer>> between(const Crs& from, const Crs& to);
  /// For a pair that needs no PROJ.
  Transformer(Crs from, Crs to);

  /// Whether x depends on x alone, and y on y.
  [[nodiscard]] bool is_separable() const { return kind_ != Kind::by_proj; }

  [[nodiscard]] const Crs& from() const { return from_; }
  [[nodiscard]] const Crs& to() const { return to_; }
  /// At a point of the target.
  [[nodiscard]] bool is_ballpark_at(double x, double y) const;

  /// A point that has no image becomes infinite. Where x repeats, it comes out near `near_x`,
  /// unless the mapping is separable, in which case it keeps the turn that it had.
  void apply(std::span<double> x, std::span<double> y, double near_x = 0) const;

  /// A box that holds all of this many samples of a grid, and little else. Across the antimeridian
  /// its west or its east lies beyond the usual range. Nothing if no point has an image.
  [[nodiscard]] std::optional<Bounds> bounds_of(const Affine& geotransform, double width,
                                                double height) const;
  [[nodiscard]] std::optional<Bounds> bounds_of(const Bounds& box) const;

 private:
  enum class Kind : std::uint8_t { identity, to_mercator, from_mercator, by_proj };

  void apply_proj(std::span<double> x, std::span<double> y, double near_x) const;

  Crs from_;
  Crs to_;
  Kind kind_ = Kind::by_proj;
  std::shared_ptr<const Operation> operation_;
  bool is_reversed_ = false;  // the operation leads from `to_`
};

/// Threads may use it at the same time.
class DegreeBounds {
 public:
  /// Nothing if no point of the grid has an image.
  Result<std::optional<Bounds>> of(const Crs& crs, const Affine& geotransform, double width,
                                   double height) {
    return TRY(transformer_for(crs))->bounds_of(geotransform, width, height);
  }

  Result<std::shared_ptr<const Transformer>> transformer_for(const Crs& crs) {
    const std::lock_guard lock(mutex_);
    auto& to_degrees = by_system_[crs.definition()];
    if (!to_degrees)
      to_degrees = degrees_for(crs).and_then(std::bind_front(Transformer::between, crs));
    return *to_degrees;
  }

 private:
  std::mutex mutex_;
  std::map<std::string, std::optional<Result<std::shared_ptr<const Transformer>>>> by_system_;
};

}  // namespace talus
