#include "surface/framing.h"

#include <algorithm>

#include "geo/boxes.h"
#include "geo/spacing.h"
#include "geo/tile_id.h"
#include "geo/transformer.h"

namespace talus {
namespace {

/// No format holds more a side, and more in all would fill a large disk.
constexpr double kMostSide = 0x1p31 - 1;
constexpr double kMostSamples = 1e12;

/// The ground that is wanted, as a box in some system.
struct Region {
  Bounds box;
  Crs crs;
};

std::array<double, 2> centre_of(const Region& region) {
  const Bounds& box = region.box;
  const bool is_cap = region.crs.in_degrees && box.east - box.west >= 360 &&
                      (box.north >= 90) != (box.south <= -90);
  return {(box.west + box.east) / 2,
          is_cap ? std::copysign(90, box.north + box.south) : (box.south + box.north) / 2};
}

Result<std::array<double, 2>> point_in(const Crs& to, const Region& region) {
  auto point = centre_of(region);
  TRY(Transformer::between(region.crs, to))
      ->apply(std::span(point).first(1), std::span(point).last(1));
  if (std::isfinite(point[0] + point[1])) return point;
  return bad_usage(
      "the middle of the area has no place in that coordinate system; use another --crs");
}

Result<Crs> choose_crs(const InputGrids& inputs, const std::string& asked, const Region& region) {
  if (asked.empty() && inputs.systems.size() > 1) {
    const auto name = [](const Crs& crs) {
      return crs.epsg != 0 ? crs.definition() : "one without a code";
    };
    return bad_usage(
        "the inputs are in {} coordinate systems, such as {} and {}; choose one with --crs, which "
        "also takes utm and local",
        inputs.systems.size(), name(inputs.systems[0]), name(inputs.systems[1]));
  }
  if (asked.empty()) return inputs.systems[0];
  if (asked != "utm" && asked != "local") return resolve_crs(asked);
  const auto centre = TRY(point_in(TRY(degrees_on_planet_of(region.crs)), region));
  const double longitude = std::remainder(centre[0], 360);
  if (asked == "local") {
    return resolve_crs(fmt::format("+proj=tmerc +lat_0={:.7f} +lon_0={:.7f} +k=1 {} +units=m",
                                   centre[1], longitude,
                                   region.crs.is_on_earth() ? "+datum=WGS84" : region.crs.planet));
  }
  if (!region.crs.is_on_earth()) return bad_usage("only the Earth has UTM zones; use --crs local");
  const int zone = std::min(kUtmZones, static_cast<int>((longitude + 180) / 6) + 1);
  return crs_of_code((centre[1] < 0 ? kEpsgUtmSouth : kEpsgUtmNorth) + zone);
}

Result<Frame> checked_frame(const Affine& geotransform, double width, double height) {
  width = std::max(width, 1.0);
  height = std::max(height, 1.0);
  if (width <= kMostSide && height <= kMostSide && width * height <= kMostSamples &&
      geotransform.is_valid()) {
    return Frame{geotransform, static_cast<std::uint32_t>(width),
                 static_cast<std::uint32_t>(height)};
  }
  return fail(Code::limit_exceeded,
              "the output would be {:.0f} x {:.0f} samples, and the limit is {:.0f} in all; use "
              "--bounds, --size or a larger --spacing",
              width, height, kMostSamples);
}

class Framer {
 public:
  Framer(const InputGrids& outlines, const InputGrids& files, const FrameRequest& request)
      : inputs_(outlines), files_(files), request_(request) {}

  Result<ChosenFrame> choose() {
    const Crs degrees = TRY(degrees_on_planet_of(inputs_.systems[0]));
    const Crs data_crs = inputs_.systems.size() == 1 ? inputs_.systems[0] : degrees;
    region_ = request_.bounds ? Region{*request_.bounds, degrees}
                              : Region{TRY(extent_in(data_crs)), data_crs};
    const auto& model = request_.model;
    if (model && model->crs.is_known() != data_crs.is_known())
      return bad_usage(
          "only one of --like and the inputs names a coordinate system; use --input-crs, or "
          "another file");
    crs_ = model ? model->crs : TRY(choose_crs(inputs_, request_.crs, region_));
    if (!crs_.is_known() && data_crs.is_known())
      return bad_usage("--crs names no place on the Earth");
    finest_ = &*std::ranges::min_element(inputs_.all, {}, [&](const InputGrid& input) {
      return std::llround(1e3 * std::log(ground_spacing(input).x * ground_spacing(input).y));
    });
    const bool is_sized = request_.size || request_.pick_size;
    const Frame frame = TRY(model                              ? model->frame
                            : is_sized                         ? frame_of_size()
                            : request_.spacing || !is_native() ? frame_of_spacing()
                                                               : frame_on_own_grid());
    const Spacing area = is_sized ? TRY(area_around(frame)) : Spacing{};
    return ChosenFrame{frame,
                       crs_,
                       rects_in(frame),
                       spacing_of(frame.geotransform, crs_, frame.width, frame.height).y /
                           ground_spacing(*finest_).y,
                       is_cut_short_,
                       area,
                       lacks_inputs_};
  }

 private:
  [[nodiscard]] Spacing ground_spacing(const InputGrid& input) const {
    return spacing_of(input.geotransform, inputs_.systems[input.system], input.width, input.height);
  }

  Result<Spacing> area_around(const Frame& frame) {
    const Bounds box = TRY(outer_box());
    const Spacing unit =
        spacing_of({.y = (frame.bounds().south + frame.bounds().north) / 2}, crs_, 0, 0);
    return Spacing{(box.east - box.west) * unit.x, (box.north - box.south) * unit.y};
  }

  [[nodiscard]] bool is_native() const {
    const Crs& own = inputs_.systems[finest_->system];
    return is_same_plane(own, crs_) ||
           (own.in_degrees && crs_.in_degrees && period_of(own) == period_of(crs_));
  }

  /// In the output's units. Samples in degrees get narrow towards the poles, but show no more.
  [[nodiscard]] double natural_step(double middle_y) const {
    if (request_.spacing) return *request_.spacing / spacing_of({.y = middle_y}, crs_, 0, 0).y;
    if (is_native())
      return std::min(
          std::hypot(finest_->geotransform.x_per_column, finest_->geotransform.y_per_column),
          std::hypot(finest_->geotransform.x_per_row, finest_->geotransform.y_per_row));
    const auto [x, y] = ground_spacing(*finest_);
    return std::max(std::min(x, y), std::max(x, y) / 3) / crs_.metres_per_unit;
  }

  Result<Bounds> extent_in(const Crs& crs) {
    std::vector<Bounds> boxes = TRY(boxes_in(inputs_, crs));
    lacks_inputs_ |= boxes.size() < inputs_.all.size();
    if (boxes.empty())
      return bad_usage("the inputs have no place in that coordinate system; use another --crs");
    return enclose(std::move(boxes), period_of(crs));
  }

  /// Beyond this, a projection that has no end would blow a few samples up into most of the output.
  Result<Bounds> limits_for(const Bounds& box) const {
    const double half = kHalfWorld / crs_.metres_per_unit;
    const bool is_reprojected = !is_same_plane(region_.crs, crs_);
    if (crs_.epsg == kEpsgWebMercator || (is_reprojected && period_of(crs_) != 0))
      return Bounds{box.west, -half, box.east, half};
    if (!is_reprojected || std::max(box.east - box.west, box.north - box.south) < 4 * half)
      return box;
    const auto [x, y] = TRY(point_in(crs_, region_));
    return Bounds{x - 2 * half, y - 2 * half, x + 2 * half, y + 2 * half};
  }

  Result<Bounds> outer_box() {
    if (outer_box_) return *outer_box_;
    std::optional<Bounds> box = request_.bounds;
    box = box ? TRY(Transformer::between(TRY(degrees_for(crs_)), crs_))->bounds_of(*box)
              : TRY(extent_in(crs_));
    if (!box) return bad_usage("--bounds has no place in that coordinate system");
    const Bounds limits = TRY(limits_for(*box));
    const Bounds cut{std::max(box->west, limits.west), std::max(box->south, limits.south),
                     std::min(box->east, limits.east), std::min(box->north, limits.north)};
    if (cut.south >= cut.north)
      return bad_usage("the area lies too near a pole for this projection; use another --crs");
    is_cut_short_ = (cut.east - cut.west) * (cut.north - cut.south) <
                    (box->east - box->west) * (box->north - box->south) * (1 - 1e-9);
    return outer_box_.emplace(cut);
  }

  Result<Frame> frame_on_own_grid() {
    Affine grid = finest_->geotransform;
    std::vector<Bounds> boxes;
    for (const InputGrid& input : inputs_.all) {
      const auto rect = grid.is_rotated() && inputs_.systems.size() == 1 && !request_.bounds
                            ? rect_on_grid(input, grid)
                            : std::nullopt;
      if (rect)
        boxes.push_back({static_cast<double>(rect->left), static_cast<double>(rect->top),
                         static_cast<double>(rect->right), static_cast<double>(rect->bottom)});
    }
    Bounds samples;  // south is the first row
    if (boxes.size() == inputs_.all.size()) {
      samples = enclose(boxes, 0);
    } else if (grid.is_rotated() || grid.x_per_column < 0) {
      return frame_of_spacing();
    } else {
      const Bounds box = TRY(outer_box());
      const auto first = grid.sample_at(box.west, box.north);
      const auto last = grid.sample_at(box.east, box.south);
      samples = {std::floor(first[0] + 0.0625), std::floor(first[1] + 0.0625),
                 std::ceil(last[0] - 0.0625), std::ceil(last[1] - 0.0625)};
    }
    return checked_frame(grid.from(samples.west, samples.south), samples.east - samples.west,
                         samples.north - samples.south);
  }

  Result<Frame> frame_of_spacing() {
    Bounds box = TRY(outer_box());
    const double down = natural_step((box.south + box.north) / 2);
    const double across =
        crs_.in_degrees
            ? down / std::max(std::cos((box.south + box.north) / 2 * kRadiansPerDegree), 0.01)
            : down;
    // Mosaics of one spacing then lie on one grid.
    if (!is_same_plane(region_.crs, crs_) || request_.lies_on_multiples) {
      box.west = across * std::floor(box.west / across);
      box.north = down * std::ceil(box.north / down);
    }
    return checked_frame({box.west, across, 0, box.north, 0, -down},
                         std::ceil((box.east - box.west) / across - 1e-6),
                         std::ceil((box.north - box.south) / down - 1e-6));
  }

  /// The largest step at which a grid of this size, around `centre`, lies within the region.
  Result<double> step_to_fit(std::array<double, 2> centre, double width, double height) {
    const Bounds outer = TRY(outer_box());
    double high = std::min((outer.east - outer.west) / width, (outer.north - outer.south) / height);
    if (is_same_plane(region_.crs, crs_)) return high;
    const auto back = TRY(Transformer::between(crs_, region_.crs));
    const double period = period_of(region_.crs);
    const Bounds& box = region_.box;
    const auto fits = [&](double step) {
      const auto found = back->bounds_of(
          {centre[0] - step * width / 2, step, 0, centre[1] + step * height / 2, 0, -step}, width,
          height);
      if (!found || found->south < box.south || found->north > box.north) return false;
      const double shift =
          period == 0
              ? 0
              : period * std::round((box.west + box.east - found->west - found->east) / 2 / period);
      return (period != 0 && box.east - box.west >= period) ||
             (found->west + shift >= box.west && found->east + shift <= box.east);
    };
    double low = 0;
    for (int round = 0; round < 24; ++round)
      (fits((low + high) / 2) ? low : high) = (low + high) / 2;
    return low;
  }

  Result<Frame> frame_of_size() {
    const auto centre = TRY(point_in(crs_, region_));
    Size size = request_.size.value_or(Size{});
    if (!request_.size) {
      const Bounds outer = TRY(outer_box());
      const double width = outer.east - outer.west;
      const double height = outer.north - outer.south;
      const double share = TRY(step_to_fit(centre, width, height)) / natural_step(centre[1]);
      size = request_.pick_size(width * share, height * share, request_.spacing.has_value());
    }
    if (crs_.in_degrees) {
      const Bounds box = TRY(outer_box());
      return checked_frame({box.west, (box.east - box.west) / size.width, 0, box.north, 0,
                            (box.south - box.north) / size.height},
                           size.width, size.height);
    }
    const double step = request_.spacing ? natural_step(centre[1])
                                         : TRY(step_to_fit(centre, size.width, size.height));
    return checked_frame(
        {centre[0] - step * size.width / 2, step, 0, centre[1] + step * size.height / 2, 0, -step},
        size.width, size.height);
  }

  [[nodiscard]] std::optional<std::vector<Rect>> rects_in(const Frame& frame) const {
    if (inputs_.systems.size() > 1 || !is_same_plane(inputs_.systems[0], crs_)) return std::nullopt;
    std::vector<Rect> rects;
    for (const InputGrid& input : files_.all) {
      const std::vector<Rect> own = rects_on_grid(input, frame, period_of(crs_));
      if (own.empty()) return std::nullopt;
      rects.insert(rects.end(), own.begin(), own.end());
    }
    return rects;
  }

  const InputGrids& inputs_;
  const InputGrids& files_;
  const FrameRequest& request_;
  Region region_;
  Crs crs_;
  const InputGrid* finest_ = nullptr;
  std::optional<Bounds> outer_box_;
  bool is_cut_short_ = false;
  bool lacks_inputs_ = false;
};

}  // namespace

Result<std::vector<Bounds>> boxes_in(const InputGrids& inputs, const Crs& crs) {
  std::vector<std::shared_ptr<const Transformer>> transformers;
  for (const Crs& system : inputs.systems)
    transformers.push_back(TRY(Transformer::between(system, crs)));
  std::vector<Bounds> boxes;
  for (const InputGrid& input : inputs.all) {
    TRY(inputs.check_stop());
    if (const auto box =
            transformers[input.system]->bounds_of(input.geotransform, input.width, input.height))
      boxes.push_back(*box);
  }
  return boxes;
}

Result<ChosenFrame> choose_frame(const InputGrids& inputs, const FrameRequest& request) {
  if (inputs.indexes.empty()) return Framer(inputs, inputs, request).choose();
  InputGrids outlines{.all = inputs.indexes, .systems = inputs.systems, .context = inputs.context};
  std::ranges::copy_if(inputs.all, std::back_inserter(outlines.all),
                       [](const InputGrid& input) { return input.area_in_index == 0; });
  return Framer(outlines, inputs, request).choose();
}

}  // namespace talus
