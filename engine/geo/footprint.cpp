// The image of a part's outline holds the image of its inside, as long as the mapping is smooth
// there. At a pole, at a cut or at the rim of a map it is not. So the grid is halved until each
// part is smooth, off the map, or as small as a sample, and the boxes of the parts are joined.
#include "geo/footprint.h"

#include <algorithm>
#include <cmath>

#include "geo/boxes.h"

namespace talus {
namespace {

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

}  // namespace

std::optional<Bounds> footprint_of(const Transformer& transformer, const Affine& geotransform,
                                   double width, double height) {
  Footprint footprint(transformer);
  footprint.add({geotransform, width, height});
  return std::move(footprint).joined();
}

}  // namespace talus
