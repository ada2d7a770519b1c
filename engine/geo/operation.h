// PROJ's way from one coordinate system to another.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "geo/crs.h"

namespace talus {

/// Threads may use it at the same time: each borrows a copy, as PROJ demands. To find the way takes
/// far longer than to copy it, so that is done once.
class Operation {
 public:
  enum class Direction : std::uint8_t { forward, backward };
  struct Route;

  /// Where PROJ could only guess the direct way, it goes by WGS 84 if that is known at both ends.
  static Result<std::shared_ptr<const Operation>> between(const Crs& from, const Crs& to);
  /// Takes no guess. The error names the grid that is lacking, if that is the cause.
  static Result<std::unique_ptr<Operation>> exact(const std::string& from, const std::string& to);

  explicit Operation(std::unique_ptr<Route> route);
  ~Operation();

  /// A point that has no image becomes infinite.
  void apply(Direction direction, std::span<double> x, std::span<double> y,
             std::span<double> z = {}) const;
  /// Whether the datums are taken for equal, for want of anything better, at a point of the target.
  [[nodiscard]] bool is_ballpark_at(double x, double y) const;

 private:
  void with_route(const std::function<void(const Route&)>& use) const;

  std::unique_ptr<const Route> original_;  // only ever copied
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<Route>> idle_;
};

}  // namespace talus
