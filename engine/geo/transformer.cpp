#include "geo/transformer.h"

#include <algorithm>
#include <cmath>

#include "geo/boxes.h"
#include "geo/footprint.h"
#include "geo/tile_id.h"

namespace talus {
namespace {

/// These agree to within the drift of the plates, and PROJ too moves no point between them.
bool is_like_wgs84(const Crs& crs) {
  return crs.epsg == kEpsgWgs84 || crs.epsg == kEpsgJgd2011 || crs.epsg == kEpsgJgd2000 ||
         crs.epsg == 4258;
}

double mercator_y(double latitude) {
  constexpr double kNearPole = 89.9999;
  return kEarthRadius *
         std::asinh(std::tan(std::clamp(latitude, -kNearPole, kNearPole) * kRadiansPerDegree));
}

}  // namespace

Transformer::Transformer(Crs from, Crs to) : from_(std::move(from)), to_(std::move(to)) {
  if (is_same_plane(from_, to_) || (is_like_wgs84(from_) && is_like_wgs84(to_)))
    kind_ = Kind::identity;
  if (is_like_wgs84(from_) && to_.epsg == kEpsgWebMercator) kind_ = Kind::to_mercator;
  if (from_.epsg == kEpsgWebMercator && is_like_wgs84(to_)) kind_ = Kind::from_mercator;
}

Result<std::shared_ptr<const Transformer>> Transformer::between(const Crs& from, const Crs& to) {
  const auto self = std::make_shared<Transformer>(from, to);
  if (self->kind_ == Kind::by_proj) self->operation_ = TRY(Operation::between(from, to));
  return self;
}

void Transformer::apply(std::span<double> x, std::span<double> y, double near_x) const {
  if (kind_ == Kind::to_mercator) {
    for (double& value : x) value = value / 180 * kHalfWorld;
    for (double& value : y) value = mercator_y(value);
  } else if (kind_ == Kind::from_mercator) {
    for (double& value : x) value = value / kHalfWorld * 180;
    for (double& value : y) value = std::atan(std::sinh(value / kEarthRadius)) / kRadiansPerDegree;
  } else if (kind_ == Kind::by_proj) {
    apply_proj(x, y, near_x);
  }
}

/// Off their maps many formulas still answer, with ground that lies elsewhere. So an image counts
/// only if it leads back.
void Transformer::apply_proj(std::span<double> x, std::span<double> y, double near_x) const {
  // Where the areas of two datum shifts meet, the way back may take the other.
  constexpr double kMostMissInMetres = 2000;
  const std::vector<double> was_x(x.begin(), x.end());
  const std::vector<double> was_y(y.begin(), y.end());
  operation_->apply(Operation::Direction::forward, x, y);
  std::vector<double> back_x(x.begin(), x.end());
  std::vector<double> back_y(y.begin(), y.end());
  operation_->apply(Operation::Direction::backward, back_x, back_y);
  const double period = period_of(from_);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double narrowing =
        from_.in_degrees ? std::cos(was_y[i] / period * 2 * std::numbers::pi) : 1;
    const double miss = std::abs(nearest_turn(back_x[i] - was_x[i], 0, period) * narrowing) +
                        std::abs(back_y[i] - was_y[i]);
    if (miss * from_.metres_per_unit < kMostMissInMetres) {
      x[i] = nearest_turn(x[i], near_x, period_of(to_));
    } else {
      x[i] = y[i] = HUGE_VAL;
    }
  }
}

std::optional<Bounds> Transformer::bounds_of(const Affine& geotransform, double width,
                                             double height) const {
  if (!is_separable()) return footprint_of(*this, geotransform, width, height);
  const Bounds box = talus::bounds_of(geotransform, width, height);
  std::array x{box.west, box.east};
  std::array y{box.south, box.north};
  apply(x, y);
  if (!std::isfinite(x[0] + x[1] + y[0] + y[1])) return std::nullopt;
  return Bounds{x[0], y[0], x[1], y[1]};
}

std::optional<Bounds> Transformer::bounds_of(const Bounds& box) const {
  constexpr double kSamples = 2048;
  return bounds_of({box.west, (box.east - box.west) / kSamples, 0, box.north, 0,
                    (box.south - box.north) / kSamples},
                   kSamples, kSamples);
}

}  // namespace talus
