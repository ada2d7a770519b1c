#include "surface/surface.h"

#include <cmath>
#include <set>

#include "geo/boxes.h"
#include "geo/tile_id.h"
#include "geo/transformer.h"
#include "kernels/resample.h"
#include "surface/blend.h"
#include "surface/input_grid.h"
#include "surface/void_fill.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// The most output samples that a step of one column, and one of one row, ever crosses. Both are 0
/// if no point of the window has an image.
std::array<double, 2> longest_steps(const InputGrid& input, const Rect& window,
                                    const Transformer& to_output, const Affine& output) {
  // Scales change slowly, so a few points do unless the window spans much of the Earth.
  constexpr double kLargeInMetres = 500'000;
  const auto width = static_cast<double>(window.width() - 1);
  const auto height = static_cast<double>(window.height() - 1);
  const double extent = std::max(width, height) * std::sqrt(std::abs(input.geotransform.area())) *
                        to_output.from().metres_per_unit;
  const int parts = extent > kLargeInMetres ? 64 : 2;

  std::vector<double> x;
  std::vector<double> y;
  for (int row = 0; row <= parts; ++row) {
    for (int column = 0; column <= parts; ++column) {
      const Affine at =
          input.geotransform.from(static_cast<double>(window.left) + width * column / parts,
                                  static_cast<double>(window.top) + height * row / parts);
      for (const Affine& point : {at, at.from(1, 0), at.from(0, 1)}) {
        x.push_back(point.x);
        y.push_back(point.y);
      }
    }
  }
  to_output.apply(x, y);

  const double period = period_of(to_output.to());
  std::array<double, 2> longest{};
  for (std::size_t at = 0; at < x.size(); at += 3) {
    if (to_output.to().epsg == kEpsgWebMercator && std::abs(y[at]) > kHalfWorld) continue;
    for (std::size_t axis = 0; axis < 2; ++axis) {
      const double across = x[at + 1 + axis] - x[at];
      const auto [columns, rows] =
          output.sample_at(output.x + (period == 0 ? across : std::remainder(across, period)),
                           output.y + y[at + 1 + axis] - y[at]);
      if (const double step = std::hypot(columns, rows); std::isfinite(step))
        longest[axis] = std::max(longest[axis], step);
    }
  }
  return longest;
}

/// The level of the coarsest overview that is at least twice as fine as the output all over
/// `window`, or 0. `to_output` leads from the input's system to that of the grid `output`.
std::uint32_t coarsest_level(const InputGrid& input, const Rect& window,
                             const Transformer& to_output, const Affine& output) {
  constexpr double kHalf = 0.5 + 1e-6;
  const auto [column_step, row_step] = longest_steps(input, window, to_output, output);
  if (column_step == 0 || row_step == 0) return 0;
  for (auto level = static_cast<std::uint32_t>(input.overviews.size()); level > 0; --level) {
    const Size size = input.overviews[level - 1];
    if (column_step * input.width / size.width <= kHalf &&
        row_step * input.height / size.height <= kHalf)
      return level;
  }
  return 0;
}

}  // namespace

Status check_seam_widths(const SurfaceOptions& options, Spacing spacing) {
  const double most = kMostSeamSamples * std::min(spacing.x, spacing.y);
  if (std::max(options.blend, options.fill_voids) <= most) return {};
  return bad_usage(
      "{} may span {} samples of the output, which here is {:.0f} m; give less, or make the output "
      "coarser",
      options.blend > most ? "--blend" : "--fill-voids", kMostSeamSamples, std::floor(most));
}

Result<std::unique_ptr<Surface>> Surface::open(const InputGrids& inputs, Settings settings) {
  auto self = std::make_unique<Surface>(inputs, std::move(settings));
  TRY(self->finder_.open(self->settings_.crs));
  if (const auto& extent = self->settings_.extent)
    self->extent_ = self->reach_of(extent->geotransform, extent->width, extent->height);
  TRY(self->find_needs());
  return self;
}

void Surface::warn_of_ballparks(Findings& findings) const {
  // PROJ chooses by the place, and asking it is slow. So it is asked once for each 50 km.
  constexpr double kRegionInMetres = 50'000;
  std::set<std::array<double, 3>> asked;
  std::vector<bool> is_named(inputs_.systems.size());
  for (std::size_t index = 0; index < inputs_.all.size() && inputs_.check_stop(); ++index) {
    const InputGrid& input = inputs_.all[index];
    const Transformer& transformer = finder_.to_system(input.system);
    if (transformer.is_separable() || is_named[input.system] || needs_[index].window.is_empty())
      continue;
    const Rect window = window_in(index, 0);
    const Affine middle =
        input.geotransform.from(static_cast<double>(window.left + window.right) / 2,
                                static_cast<double>(window.top + window.bottom) / 2);
    const double region = kRegionInMetres / transformer.to().metres_per_unit;
    if (!asked
             .insert(
                 {1.0 * input.system, std::floor(middle.x / region), std::floor(middle.y / region)})
             .second ||
        !transformer.is_ballpark_at(middle.x, middle.y))
      continue;
    is_named[input.system] = true;
    findings.warn(fail(Code::not_representable,
                       "PROJ has only a ballpark transformation from {} to {} here, so the ground "
                       "may lie hundreds of metres off; install its grids, or state the datum's "
                       "+towgs84",
                       name_of_system(transformer.to().definition()),
                       name_of_system(transformer.from().definition())));
  }
}

Status Surface::find_needs() {
  std::vector<std::shared_ptr<const Transformer>> to_output(inputs_.systems.size());
  for (const InputGrid& input : inputs_.all) {
    if (!input.overviews.empty() && !settings_.is_copy && !to_output[input.system])
      to_output[input.system] =
          TRY(Transformer::between(inputs_.systems[input.system], settings_.crs));
  }
  needs_.resize(inputs_.all.size());
  return for_each_index(needs_.size(), [&](std::size_t index) {
    const InputGrid& input = inputs_.all[index];
    Need& need = needs_[index] = {0, window_in(index, 0)};
    if (to_output[input.system] && !input.overviews.empty() && !need.window.is_empty())
      need.level = coarsest_level(input, need.window, *to_output[input.system], settings_.grid);
    if (need.level > 0) need.window = window_in(index, need.level);
    return inputs_.check_stop();
  });
}

double Surface::least_reduction() const {
  double least = HUGE_VAL;
  for (std::size_t index = 0; index < needs_.size(); ++index) {
    const InputGrid& input = inputs_.all[index];
    least = std::min(least, 1.0 * input.height / input.at_level(needs_[index].level).height);
  }
  return least;
}

std::uint32_t Surface::seam_margin(const Affine& cell, double height, bool is_filled) const {
  std::uint32_t margin = 0;
  // The holes of each layer are filled before it fades, and what is left afterwards.
  for (const bool is_done : {is_filled, settings_.blend > 0}) {
    if (!is_done || settings_.fill_voids == 0) continue;
    const auto [columns, rows] =
        margin_for_filling({cell, settings_.crs, settings_.fill_voids}, 0, height);
    margin += std::max(columns, rows);
  }
  if (settings_.blend > 0) {
    const auto [columns, rows] = Ruler(cell, settings_.crs, settings_.blend)
                                     .samples_in(settings_.blend, -1.0 * margin, height + margin);
    margin += std::max(columns, rows);
  }
  return margin;
}

Reach Surface::reach_of(const Affine& geotransform, double width, double height,
                        bool is_filled) const {
  return finder_.reach_of(geotransform, width, height,
                          kFilterMargin + seam_margin(geotransform, height, is_filled));
}

CachedInputs Surface::inputs_under(const Frame& cell, BlockCache& cache) const {
  CachedInputs near;
  for (const std::size_t input :
       finder_.inputs_in(reach_of(cell.geotransform, cell.width, cell.height)))
    near.push_back(cache.hold(input));
  return near;
}

CachedInputs Surface::those_within(const CachedInputs& inputs, const Reach& reach) const {
  CachedInputs near;
  std::ranges::copy_if(inputs, std::back_inserter(near), [&](const auto& cached) {
    return finder_.counts_in(cached->index(), reach);
  });
  return near;
}

bool Surface::lies_under_any_centre(const CachedInputs& inputs, const Affine& geotransform,
                                    double width, double height) const {
  if (inputs.empty()) return false;
  const Reach centres = finder_.reach_of(geotransform, width, height, -0.49);
  return std::ranges::any_of(
      inputs, [&](const auto& cached) { return finder_.lies_in(cached->index(), centres); });
}

Rect Surface::window_in(std::size_t input, std::uint32_t level) const {
  const Frame frame = inputs_.all[input].at_level(level);
  const Rect whole{0, 0, frame.width, frame.height};
  if (!settings_.extent || !extent_) return whole;
  if (!finder_.counts_in(input, *extent_)) return {};
  const std::uint32_t system = inputs_.all[input].system;
  const double period = period_of(inputs_.systems[system]);
  Rect window;
  if (settings_.is_copy) {
    const auto& [grid, width, height] = *settings_.extent;
    const std::uint32_t margin = seam_margin(grid, height, /*is_filled=*/true);
    const Frame extent = Frame::of(grid, padded({0, 0, width, height}, {margin, margin}));
    for (const Rect& rect : rects_on_grid(frame, extent, period)) {
      window = window.with(
          whole.within(Rect{0, 0, extent.width, extent.height}.moved(-rect.left, -rect.top)));
    }
    return window;
  }
  const Bounds box = extent_->in_system[system].value_or(Bounds{});
  if (std::isinf(box.west)) return whole;
  const Turns turns = turns_to_meet(box, frame.bounds(kFilterMargin), period);
  for (int turn = turns.first; turn <= turns.last; ++turn) {
    Affine turned = frame.geotransform;
    turned.x -= turn * period;
    window = window.with(whole.within(samples_under(box, turned, kFilterMargin)));
  }
  return window;
}

class Surface::Fetch final : public Task {
 public:
  Fetch(const Surface& surface, const Frame& cell, std::function<CachedInputs()> find)
      : surface_(surface), cell_(cell), find_(std::move(find)) {}

 private:
  Status work() override {
    if (find_) {
      inputs_ = std::exchange(find_, nullptr)();
      needs.assign(inputs_.begin(), inputs_.end());
      if (!std::ranges::all_of(inputs_, &CachedInput::is_open)) return {};
    }
    if (!inputs_.empty()) surface_.ask(cell_, std::exchange(inputs_, {}), needs);
    return {};
  }

  const Surface& surface_;
  Frame cell_;
  std::function<CachedInputs()> find_;
  CachedInputs inputs_;
};

std::shared_ptr<Task> Surface::fetch(const Frame& cell,
                                     std::function<CachedInputs()> inputs) const {
  return std::make_shared<Fetch>(*this, cell, std::move(inputs));
}

/// It need not be exact: drawing decodes what it finds lacking.
void Surface::ask(const Frame& cell, const CachedInputs& inputs, Needs& needs) const {
  if (settings_.is_copy) {
    for (const auto& cached : inputs) {
      for (const Rect& rect :
           rects_on_grid(inputs_.all[cached->index()], cell, period_of(settings_.crs)))
        cached->ask(Rect{0, 0, cell.width, cell.height}.moved(-rect.left, -rect.top), needs);
    }
    return;
  }
  // Of a large window `nearest` takes few samples, and any filter takes a part at a time.
  const std::uint64_t most = std::uint64_t{cell.width} * cell.height *
                             (settings_.filter == Resampling::nearest ? 16 : 256);
  const Reach reach = finder_.reach_of(cell.geotransform, cell.width, cell.height, 1);
  const Layers layers = layers_of(inputs_, needs_, reach, those_within(inputs, reach));
  for (const Layers::Layer& layer : layers.from_top) {
    const InputGroup& group = layers.groups[layer.group];
    const Bounds box = reach.in_system[group.system].value_or(Bounds{});
    if (std::isinf(box.west)) continue;
    const Rect window = samples_under(box, group.geotransform, 2);
    if (saturating_product(window.width(), window.height()) > most) continue;
    std::vector<Rect> rects;
    for (const auto& [cached, rect, own_grid] : group.parts) {
      cached->ask(own_grid ? samples_under(box, own_grid->geotransform, 2)
                           : window.moved(-rect.left, -rect.top),
                  needs);
      rects.push_back(rect);
    }
    if (cover(std::move(rects), window)) return;  // what lies below shows only through voids
  }
}

Status Surface::draw_halves(const Affine& cell, const CachedInputs& inputs,
                            const Canvas& canvas) const {
  Buffer room;
  for (const Rect& half : Rect{0, 0, canvas.width, canvas.height}.halves()) {
    const Window window = Window::of(half);
    const Canvas part = Canvas::in(room, half, canvas.bands);
    TRY(draw_unblended(cell.from(window.left, window.rows.first), inputs, part));
    canvas.paste(part, window.left, window.rows.first);
  }
  return {};
}

Status Surface::draw_group(const InputGroup& group, const Affine& cell, const Reach& reach,
                           Resampling filter, const Canvas& canvas) const {
  const Bounds box = reach.in_system[group.system].value_or(Bounds{});
  std::ranges::fill(canvas.out, NAN);
  TRY(inputs_.check_stop());
  return resample(
      group, {cell, finder_.to_system(group.system), group.geotransform, (box.west + box.east) / 2},
      filter, canvas);
}

Status Surface::draw_layer(const Layers& layers, const Layers::Layer& layer, const Affine& cell,
                           const Reach& reach, const Canvas& canvas) const {
  const InputGroup& group = layers.groups[layer.group];
  if (layer.only.empty()) return draw_group(group, cell, reach, settings_.filter, canvas);
  TRY(draw_group(layers.shape_of(layer), cell, reach, Resampling::nearest, canvas));
  if (canvas.is_blank()) return {};
  const Buffer room(canvas.out.size_bytes());
  const Canvas drawn = canvas.like_this_in(room);
  TRY(draw_group(group, cell, reach, settings_.filter, drawn));
  for (std::size_t i = 0; i < drawn.out.size(); ++i)
    canvas.out[i] = std::isnan(canvas.out[i]) ? NAN : drawn.out[i];
  return {};
}

/// Each layer shows through the voids of those above it.
Status Surface::draw_layers(const Layers& layers, const Affine& cell, const Reach& reach,
                            const Canvas& canvas) const {
  if (layers.groups.size() == 1)
    return draw_group(layers.groups[0], cell, reach, settings_.filter, canvas);
  std::ranges::fill(canvas.out, NAN);
  const Buffer room(canvas.out.size_bytes());
  const Canvas drawn = canvas.like_this_in(room);
  for (const Layers::Layer& layer : layers.from_top) {
    if (!kernels::has_voids(canvas.out)) break;
    TRY(draw_layer(layers, layer, cell, reach, drawn));
    for (std::size_t i = 0; i < drawn.out.size(); ++i)
      canvas.out[i] = std::isnan(canvas.out[i]) ? drawn.out[i] : canvas.out[i];
  }
  return {};
}

bool Surface::are_on_one_grid(const CachedInputs& inputs) const {
  return std::ranges::all_of(inputs, [&](const auto& cached) {
    const InputGrid& first = inputs_.all[inputs.front()->index()];
    const InputGrid& input = inputs_.all[cached->index()];
    return input.system == first.system && rect_on_grid(input, first.geotransform);
  });
}

Status Surface::draw_unblended(const Affine& cell, const CachedInputs& near,
                               const Canvas& canvas) const {
  // Each grid takes a pass over the whole cell, so a cell with many is cut up.
  constexpr std::size_t kFewInputs = 16;
  constexpr std::uint32_t kSmallSide = 8;
  const Reach reach =
      near.empty() ? Reach{} : finder_.reach_of(cell, canvas.width, canvas.height, kFilterMargin);
  const CachedInputs inputs = those_within(near, reach);
  if (inputs.size() > kFewInputs && std::max(canvas.width, canvas.height) > kSmallSide &&
      !are_on_one_grid(inputs))
    return draw_halves(cell, inputs, canvas);
  return draw_layers(layers_of(inputs_, needs_, reach, inputs), cell, reach, canvas);
}

Result<bool> Surface::draw_blended(const Affine& cell, const CachedInputs& inputs,
                                   const Canvas& canvas) const {
  if (settings_.blend == 0 || are_on_one_grid(inputs)) return false;
  const Reach reach =
      finder_.reach_of(cell, canvas.width, canvas.height,
                       kFilterMargin + seam_margin(cell, canvas.height, /*is_filled=*/false));
  const Layers layers = layers_of(inputs_, needs_, reach, those_within(inputs, reach));
  // Nothing shows through a solid layer.
  LayerStack stack;
  for (; stack.count < layers.from_top.size() && !stack.is_lowest_solid; ++stack.count) {
    const InputGroup shape = layers.shape_of(layers.from_top[stack.count]);
    const Bounds box = reach.in_system[shape.system].value_or(Bounds{});
    stack.is_lowest_solid = std::isfinite(box.west) &&
                            TRY(shape.is_solid_in(samples_under(box, shape.geotransform, 1)));
  }
  if (stack.count < 2) return false;
  const auto from_bottom = [&](std::size_t layer) -> const Layers::Layer& {
    return layers.from_top[stack.count - 1 - layer];
  };
  stack.draw = [&](std::size_t layer, const Canvas& out) {
    return draw_layer(layers, from_bottom(layer), cell, reach, out);
  };
  stack.draw_shape = [&](std::size_t layer, const Rect& part, const Canvas& out) {
    return draw_group(layers.shape_of(from_bottom(layer)), Frame::of(cell, part).geotransform,
                      reach, Resampling::nearest, out);
  };
  stack.widest_hole = 2 * settings_.fill_voids;
  stack.fill = [&](std::size_t layer, const Canvas& holes) {
    const auto draw_part = [&](const Rect& part, const Canvas& out) {
      return draw_layer(layers, from_bottom(layer), Frame::of(cell, part).geotransform, reach, out)
          .map([] { return true; });
    };
    return talus::fill_voids(draw_part, {cell, settings_.crs, settings_.fill_voids}, holes);
  };
  TRY(blend(stack, {cell, settings_.crs, settings_.blend}, canvas));
  return true;
}

Status Surface::draw(const Affine& cell, const CachedInputs& inputs, const Canvas& canvas) const {
  return TRY(draw_blended(cell, inputs, canvas)) ? Status() : draw_unblended(cell, inputs, canvas);
}

Status Surface::fill_voids(const Affine& cell, const CachedInputs& inputs,
                           const Canvas& canvas) const {
  if (settings_.fill_voids == 0 || inputs.empty()) return {};
  const auto draw_part = [&](const Rect& part, const Canvas& out) -> Result<bool> {
    const auto [grid, width, height] = Frame::of(cell, part);
    if (those_within(inputs, reach_of(grid, width, height, /*is_filled=*/false)).empty())
      return false;
    TRY(draw(grid, inputs, out));
    return true;
  };
  return talus::fill_voids(draw_part, {cell, settings_.crs, settings_.fill_voids}, canvas);
}

Status Surface::copy(const Frame& cell, const CachedInputs& inputs, const Coding& coding,
                     MutableBytes out) const {
  TRY(gather(cell, inputs, coding, out));
  if (settings_.fill_voids == 0 || inputs.empty()) return {};
  Buffer stored;
  const auto draw_part = [&](const Rect& part, const Canvas& canvas) -> Result<bool> {
    TRY(inputs_.check_stop());
    TRY(gather(Frame::of(cell.geotransform, part), inputs, coding,
               stored.reset(canvas.out.size() * size_of(coding.dtype))));
    canvas.decode(coding, stored.bytes());
    return true;
  };
  Buffer room;
  const Canvas canvas = Canvas::in(room, {0, 0, cell.width, cell.height}, inputs_.bands);
  canvas.decode(coding, out);
  if (!kernels::has_voids(canvas.out)) return {};
  TRY(talus::fill_voids(draw_part, {cell.geotransform, settings_.crs, settings_.fill_voids},
                        canvas));
  // Valid samples keep their bits, which float32 might not hold.
  const Buffer pixels(room.size());
  canvas.interleave(pixels.bytes());
  kernels::rescale(kResampledCoding, pixels.bytes(), coding, stored.reset(out.size()));
  overlay(coding, out, stored.bytes());
  copy_bytes(stored.bytes(), out);
  return {};
}

Status Surface::gather(const Frame& cell, const CachedInputs& inputs, const Coding& coding,
                       MutableBytes out) const {
  InputGroup group{cell.geotransform};
  for (const auto& cached : inputs) {
    for (const Rect& rect :
         rects_on_grid(inputs_.all[cached->index()], cell, period_of(settings_.crs)))
      group.parts.push_back({cached.get(), rect});
  }
  return group.gather({0, 0, cell.width, cell.height}, coding, inputs_.bands, out);
}

}  // namespace talus
