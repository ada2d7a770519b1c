#include "geo/transformer.h"

#include <algorithm>
#include <cmath>

#include "geo/boxes.h"
#include "geo/tile_id.h"

namespace talus {
namespace {

// The image of a part's outline holds the image of its inside, as long as the mapping is smooth
// there. At a pole, at a cut or at the rim of a map it is not. So the grid is halved until each
// part is smooth, off the map, or as small as a sample, and the boxes of the parts are joined.

/// The outline of a larger part may look smooth by symmetry alone.
constexpr double kLargestInMetres = 2'600'000;
constexpr double kSmallInMetres = 100'000;
constexpr int kMostForcedHalvings = 10;
/// A part without any image is given up only once it is this small a share of the grid.
constexpr int kLeastHalvings = 6;
constexpr int kMostHalvings = 22;
constexpr int kMostParts = 60'000;

struct Part {
  Affine corner;
  double width;
  double height;
  int halvings = 0;

  [[nodiscard]] double across() const {
    return width * std::hypot(corner.x_per_column, corner.y_per_column);
  }
  [[nodiscard]] double down() const {
    return height * std::hypot(corner.x_per_row, corner.y_per_row);
  }
  [[nodiscard]] std::array<Part, 2> halves() const {
    if (across() > down()) {
      return {{{corner, width / 2, height, halvings + 1},
               {corner.from(width / 2, 0), width / 2, height, halvings + 1}}};
    }
    return {{{corner, width, height / 2, halvings + 1},
             {corner.from(0, height / 2), width, height / 2, halvings + 1}}};
  }
};

/// The images of points round a part's edge, and last that of its middle.
struct Outline {
  int steps;  ///< along each side
  std::vector<double> x;
  std::vector<double> y;

  Outline(const Transformer& transformer, const Part& part, int steps) : steps(steps) {
    const auto add = [&](double across, double down) {
      const Affine point = part.corner.from(part.width * across, part.height * down);
      x.push_back(point.x);
      y.push_back(point.y);
    };
    for (int index = 0; index <= 4 * steps; ++index) {
      const auto share = [&](int side) {
        return std::clamp(static_cast<double>(index) / steps - side, 0.0, 1.0);
      };
      add(share(0) - share(2), share(1) - share(3));
    }
    add(0.5, 0.5);
    transformer.apply(x, y);
  }

  /// Nothing unless it is whole and smooth.
  [[nodiscard]] std::optional<Bounds> box(double period) const {
    const std::size_t last = x.size() - 2;
    std::vector<double> east = x;
    Bounds box{x[0], y[0], x[0], y[0]};
    double longest = 0;
    double bend_x = 0;
    double bend_y = 0;
    for (std::size_t i = 1; i <= last; ++i) {
      if (!std::isfinite(x[i - 1] + x[i])) return std::nullopt;
      east[i] = nearest_turn(east[i], east[i - 1], period);
      box = {std::min(box.west, east[i]), std::min(box.south, y[i]), std::max(box.east, east[i]),
             std::max(box.north, y[i])};
      longest = std::max({longest, std::abs(east[i] - east[i - 1]), std::abs(y[i] - y[i - 1])});
      if ((i - 1) % steps == 0) continue;
      bend_x = std::max(bend_x, std::abs(east[i - 2] - 2 * east[i - 1] + east[i]));
      bend_y = std::max(bend_y, std::abs(y[i - 2] - 2 * y[i - 1] + y[i]));
    }
    // Between two points a side strays by an eighth of the second difference, if it bends evenly.
    box = {box.west - bend_x / 4, box.south - bend_y / 4, box.east + bend_x / 4,
           box.north + bend_y / 4};
    const double middle = nearest_turn(x.back(), (box.west + box.east) / 2, period);
    const bool holds_middle =
        box.west <= middle && middle <= box.east && box.south <= y.back() && y.back() <= box.north;
    const bool rounds_pole = period != 0 && std::abs(east[last] - east[0]) > period / 2;
    if (rounds_pole || !holds_middle || std::max(bend_x, bend_y) > longest / 4) return std::nullopt;
    return box;
  }
};

class Footprint {
 public:
  explicit Footprint(const Transformer& transformer)
      : transformer_(transformer), period_(period_of(transformer.to())) {}

  void add(const Part& part) {
    const double metres =
        std::max(part.across(), part.down()) * transformer_.from().metres_per_unit;
    if (metres <= kLargestInMetres || part.halvings >= kMostForcedHalvings) {
      const Outline outline(transformer_, part, 2);
      if (const auto box = smooth_box(part, outline)) {
        boxes_.push_back(*box);
        return;
      }
      const bool has_image =
          std::ranges::any_of(outline.x, [](double x) { return std::isfinite(x); });
      if (!has_image && part.halvings >= kLeastHalvings) return;
      if (std::max(part.width, part.height) <= 1 || part.halvings == kMostHalvings ||
          ++parts_ > kMostParts) {
        add_points(outline, metres / 2 / transformer_.to().metres_per_unit);
        return;
      }
    }
    for (const Part& half : part.halves()) add(half);
  }

  std::optional<Bounds> joined() && {
    if (boxes_.size() < 2) return boxes_.empty() ? std::nullopt : std::optional(boxes_[0]);
    for (Bounds& box : boxes_) {
      const double shift = nearest_turn(box.west, 0, period_) - box.west;
      box = {box.west + shift, box.south, box.east + shift, box.north};
    }
    Bounds all = enclose(std::move(boxes_), period_);
    if (period_ != 0 && all.east - all.west >= period_ * (1 - 1e-9))
      all = {-period_ / 2, all.south, period_ / 2, all.north};
    if (transformer_.to().in_degrees)
      all = {all.west, std::max(all.south, -period_ / 4), all.east,
             std::min(all.north, period_ / 4)};
    return all;
  }

 private:
  [[nodiscard]] std::optional<Bounds> smooth_box(const Part& part, const Outline& rough) const {
    const auto box = rough.box(period_);
    if (!box || std::max(box->east - box->west, box->north - box->south) *
                        transformer_.to().metres_per_unit <
                    kSmallInMetres)
      return box;
    return Outline(transformer_, part, part.halvings == 0 ? 32 : 8).box(period_);
  }

  void add_points(const Outline& outline, double reach) {
    for (std::size_t i = 0; i < outline.x.size(); ++i) {
      const double x = outline.x[i];
      const double y = outline.y[i];
      if (std::isfinite(x)) boxes_.push_back({x - reach, y - reach, x + reach, y + reach});
    }
  }

  const Transformer& transformer_;
  double period_;
  std::vector<Bounds> boxes_;
  int parts_ = 0;
};

std::optional<Bounds> footprint_of(const Transformer& transformer, const Affine& geotransform,
                                   double width, double height) {
  Footprint footprint(transformer);
  footprint.add({geotransform, width, height});
  return std::move(footprint).joined();
}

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
  if (self->kind_ != Kind::by_proj) return self;
  // A job between a map and degrees asks for both directions, and one search can serve them.
  if (from.in_degrees && !to.in_degrees)
    self->operation_ = Operation::between(to, from).value_or(nullptr);
  self->is_reversed_ = self->operation_ != nullptr;
  if (!self->is_reversed_) self->operation_ = TRY(Operation::between(from, to));
  return self;
}

bool Transformer::is_ballpark_at(double x, double y) const {
  if (is_reversed_) operation_->apply(Operation::Direction::forward, {&x, 1}, {&y, 1});
  return operation_ && operation_->is_ballpark_at(x, y);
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
  using enum Operation::Direction;
  operation_->apply(is_reversed_ ? backward : forward, x, y);
  std::vector<double> back_x(x.begin(), x.end());
  std::vector<double> back_y(y.begin(), y.end());
  operation_->apply(is_reversed_ ? forward : backward, back_x, back_y);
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
