#include "geo/transformer.h"

#include <algorithm>
#include <cmath>

#include "core/text.h"
#include "geo/proj.h"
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

double nearest_turn(double x, double near_x, double period) {
  return period == 0 || !std::isfinite(x) ? x : x - period * std::round((x - near_x) / period);
}

}  // namespace

double period_of(const Crs& crs) {
  if (crs.epsg == kEpsgWebMercator) return 2 * kHalfWorld;
  const double degrees_per_unit = crs.metres_per_unit / (kEarthRadius * kRadiansPerDegree);
  return crs.in_degrees && std::abs(degrees_per_unit - 1) < 0.01 ? 360 : 0;
}

struct Transformer::Operation {
  std::unique_ptr<Proj> proj;
  ProjObject object;
};

Transformer::Transformer(Crs from, Crs to) : from_(std::move(from)), to_(std::move(to)) {
  if (is_same_plane(from_, to_) || (is_like_wgs84(from_) && is_like_wgs84(to_)))
    kind_ = Kind::identity;
  if (is_like_wgs84(from_) && to_.epsg == kEpsgWebMercator) kind_ = Kind::to_mercator;
  if (from_.epsg == kEpsgWebMercator && is_like_wgs84(to_)) kind_ = Kind::from_mercator;
}

Transformer::~Transformer() = default;

Result<std::shared_ptr<const Transformer>> Transformer::between(const Crs& from, const Crs& to) {
  const auto self = std::make_shared<const Transformer>(from, to);
  if (self->kind_ == Kind::by_proj) self->give_back(TRY(self->borrow()));
  return self;
}

Result<std::unique_ptr<Transformer::Operation>> Transformer::borrow() const {
  if (const std::lock_guard lock(mutex_); !idle_.empty()) {
    auto operation = std::move(idle_.back());
    idle_.pop_back();
    return operation;
  }
  auto proj = TRY(Proj::open());
  const ProjObject found = proj->own(proj->proj_create_crs_to_crs(
      proj->context(), from_.definition().c_str(), to_.definition().c_str(), nullptr));
  ProjObject object = proj->own(
      found ? proj->proj_normalize_for_visualization(proj->context(), found.get()) : nullptr);
  if (!object) {
    return fail(Code::invalid_field_value, "PROJ knows no way from {} to {}",
                printable(from_.definition().substr(0, 60)),
                printable(to_.definition().substr(0, 60)));
  }
  return std::make_unique<Operation>(Operation{std::move(proj), std::move(object)});
}

void Transformer::give_back(std::unique_ptr<Operation> operation) const {
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(operation));
}

void Transformer::apply(std::span<double> x, std::span<double> y, double near_x) const {
  if (kind_ == Kind::to_mercator) {
    for (double& value : x) value = value / 180 * kHalfWorld;
    for (double& value : y) value = mercator_y(value);
  } else if (kind_ == Kind::from_mercator) {
    for (double& value : x) value = value / kHalfWorld * 180;
    for (double& value : y) value = std::atan(std::sinh(value / kEarthRadius)) / kRadiansPerDegree;
  } else if (kind_ == Kind::by_proj) {
    auto operation = borrow();
    if (!operation) throw std::bad_alloc();  // it has been made once, so only resources can lack
    (*operation)
        ->proj->proj_trans_generic((*operation)->object.get(), PJ_FWD, x.data(), sizeof(double),
                                   x.size(), y.data(), sizeof(double), y.size(), nullptr, 0, 0,
                                   nullptr, 0, 0);
    give_back(std::move(*operation));
    for (double& value : x) value = nearest_turn(value, near_x, period_of(to_));
  }
}

/// Goes round the edge in `steps` for each side.
std::optional<Bounds> Transformer::trace(const Affine& geotransform, double width, double height,
                                         int steps) const {
  std::vector<double> x(4 * steps + 1);
  std::vector<double> y(x.size());
  for (int index = 0; index <= 4 * steps; ++index) {
    const auto share = [&](int side) {
      return std::clamp(static_cast<double>(index) / steps - side, 0.0, 1.0);
    };
    const Affine point =
        geotransform.from(width * (share(0) - share(2)), height * (share(1) - share(3)));
    x[index] = point.x;
    y[index] = point.y;
  }
  apply(x, y);
  const double period = is_separable() ? 0 : period_of(to_);
  const double pole = to_.in_degrees ? 90 : kHalfWorld;
  Bounds box{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  double bulge_x = 0;
  double bulge_y = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (!std::isfinite(x[i] + y[i]) && period != 0)
      return Bounds{-period / 2, -pole, period / 2, pole};
    if (!std::isfinite(x[i] + y[i])) continue;
    if (i > 0) x[i] = nearest_turn(x[i], x[i - 1], period);
    box = {std::min(box.west, x[i]), std::min(box.south, y[i]), std::max(box.east, x[i]),
           std::max(box.north, y[i])};
    // Between two points a side strays by an eighth of the second difference, if it bends evenly.
    if (i < 2 || (i - 1) % steps == 0 || !std::isfinite(x[i - 2] + x[i - 1])) continue;
    bulge_x = std::max(bulge_x, std::abs(x[i - 2] - 2 * x[i - 1] + x[i]) / 4);
    bulge_y = std::max(bulge_y, std::abs(y[i - 2] - 2 * y[i - 1] + y[i]) / 4);
  }
  if (box.west > box.east) return std::nullopt;
  box = {box.west - bulge_x, box.south - bulge_y, box.east + bulge_x, box.north + bulge_y};
  if (period == 0 || std::abs(x.back() - x.front()) < period / 2) return box;
  // The edge goes round a pole.
  return box.south + box.north > 0 ? Bounds{-period / 2, box.south, period / 2, pole}
                                   : Bounds{-period / 2, -pole, period / 2, box.north};
}

std::optional<Bounds> Transformer::bounds_of(const Affine& geotransform, double width,
                                             double height) const {
  if (is_identity() || (is_separable() && !geotransform.is_rotated()))
    return trace(geotransform, width, height, 1);
  constexpr double kSmallInMetres = 100'000;
  const auto rough = trace(geotransform, width, height, 2);
  const bool is_small = rough && std::max(rough->east - rough->west, rough->north - rough->south) *
                                         to_.metres_per_unit <
                                     kSmallInMetres;
  return is_small ? rough : trace(geotransform, width, height, 32);
}

}  // namespace talus
