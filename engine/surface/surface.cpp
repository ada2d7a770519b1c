#include "surface/surface.h"

#include <set>

#include "geo/boxes.h"
#include "kernels/resample.h"
#include "surface/overviews.h"

namespace talus {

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

Reach Surface::reach_of(const Affine& geotransform, double width, double height) const {
  return finder_.reach_of(geotransform, width, height, kFilterMargin);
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
    const Frame& extent = *settings_.extent;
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

Status Surface::draw_halves(const Affine& cell, const CachedInputs& inputs,
                            const Canvas& canvas) const {
  Buffer room;
  for (const Rect& half : Rect{0, 0, canvas.width, canvas.height}.halves()) {
    const Window window = Window::of(half);
    const Canvas part{
        as_span_of<float>(room.reset(half.width() * half.height() * canvas.bands * sizeof(float))),
        window.width, window.rows.count, canvas.bands};
    const Affine corner = cell.from(window.left, window.rows.first);
    TRY(draw(corner, those_within(inputs, reach_of(corner, part.width, part.height)), part));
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

/// Each layer shows through the voids of those above it.
Status Surface::draw_layers(const Layers& layers, const Affine& cell, const Reach& reach,
                            const Canvas& canvas) const {
  if (layers.groups.size() == 1)
    return draw_group(layers.groups[0], cell, reach, settings_.filter, canvas);
  std::ranges::fill(canvas.out, NAN);
  const Buffer room(canvas.out.size_bytes());
  const Buffer shape_room(canvas.out.size_bytes());
  const Canvas drawn{as_span_of<float>(room.bytes()), canvas.width, canvas.height, canvas.bands};
  const Canvas shape{as_span_of<float>(shape_room.bytes()), canvas.width, canvas.height,
                     canvas.bands};
  for (const Layers::Layer& layer : layers.from_top) {
    if (!kernels::has_voids(canvas.out)) break;
    if (!layer.only.empty()) {
      TRY(draw_group(layers.shape_of(layer), cell, reach, Resampling::nearest, shape));
      if (std::ranges::all_of(shape.out, [](float sample) { return std::isnan(sample); })) continue;
    }
    TRY(draw_group(layers.groups[layer.group], cell, reach, settings_.filter, drawn));
    for (std::size_t i = 0; !layer.only.empty() && i < drawn.out.size(); ++i)
      drawn.out[i] = std::isnan(shape.out[i]) ? NAN : drawn.out[i];
    for (std::size_t i = 0; i < drawn.out.size(); ++i)
      canvas.out[i] = std::isnan(canvas.out[i]) ? drawn.out[i] : canvas.out[i];
  }
  return {};
}

Status Surface::draw(const Affine& cell, const CachedInputs& inputs, const Canvas& canvas) const {
  // Each grid takes a pass over the whole cell, so a cell with many is cut up.
  constexpr std::size_t kFewInputs = 16;
  constexpr std::uint32_t kSmallSide = 8;
  const auto is_on_first_grid = [&](const auto& cached) {
    const InputGrid& first = inputs_.all[inputs.front()->index()];
    const InputGrid& input = inputs_.all[cached->index()];
    return input.system == first.system && rect_on_grid(input, first.geotransform);
  };
  if (inputs.size() > kFewInputs && std::max(canvas.width, canvas.height) > kSmallSide &&
      !std::ranges::all_of(inputs, is_on_first_grid))
    return draw_halves(cell, inputs, canvas);
  const Reach reach = inputs.empty() ? Reach{} : reach_of(cell, canvas.width, canvas.height);
  return draw_layers(layers_of(inputs_, needs_, reach, inputs), cell, reach, canvas);
}

Status Surface::copy(const Frame& cell, const CachedInputs& inputs, const Coding& coding,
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
