#include "surface/surface.h"

#include <numeric>

#include "geo/boxes.h"
#include "kernels/resample.h"
#include "surface/overviews.h"

namespace talus {
namespace {

/// No filter reaches further than two samples of the source or of the result, whichever are larger.
constexpr double kMargin = 3;

std::optional<Bounds> box_with_margin(const Transformer& transformer, const Affine& geotransform,
                                      double width, double height) {
  return transformer.bounds_of(geotransform.from(-kMargin, -kMargin), width + 2 * kMargin,
                               height + 2 * kMargin);
}

Bounds bounds_with_margin(const Frame& frame) {
  return bounds_of(frame.geotransform.from(-kMargin, -kMargin), frame.width + 2 * kMargin,
                   frame.height + 2 * kMargin);
}

Affine turned(Affine geotransform, int turns, double period) {
  geotransform.x += turns * period;
  return geotransform;
}

/// Sizes within half a percent count as equal.
std::int64_t coarseness_of(double area, const Crs& crs, double latitude) {
  const double cosine = std::max(std::cos(latitude * kRadiansPerDegree), 1e-6);
  const double shrink = crs.in_degrees                 ? cosine
                        : crs.epsg == kEpsgWebMercator ? cosine * cosine
                                                       : 1;
  return std::llround(
      100 * std::log(std::abs(area) * crs.metres_per_unit * crs.metres_per_unit * shrink));
}

}  // namespace

/// The inputs of one cell. Each pass shows through the voids of those before it.
struct Surface::Layers {
  struct Pass {
    std::size_t group;
    /// Empty for a group's last pass. Otherwise another group comes between the parts with these
    /// numbers and the rest.
    std::vector<std::size_t> only;
  };

  std::vector<InputGroup> groups;
  std::vector<Pass> passes;
  std::vector<std::optional<Bounds>> cell_in_system;
};

Result<std::unique_ptr<Surface>> Surface::open(const InputGrids& inputs, Settings settings) {
  auto self = std::make_unique<Surface>(inputs, std::move(settings));
  const Crs& crs = self->settings_.crs;
  const bool is_shared = std::ranges::all_of(inputs.systems, std::bind_front(is_same_plane, crs));
  const Crs index = is_shared ? crs : Crs::degrees(kEpsgWgs84);
  self->to_index_ = TRY(Transformer::between(crs, index));
  for (const Crs& system : inputs.systems) {
    self->to_system_.push_back(
        is_same_plane(system, index) ? self->to_index_ : TRY(Transformer::between(crs, system)));
    self->from_system_.push_back(TRY(Transformer::between(system, index)));
  }
  self->boxes_.resize(inputs.all.size());
  TRY(for_each_index(inputs.all.size(), [&](std::size_t i) {
    const InputGrid& input = inputs.all[i];
    self->boxes_[i] = box_with_margin(*self->from_system_[input.system], input.geotransform,
                                      input.width, input.height);
    return Status();
  }));
  if (const auto& extent = self->settings_.extent)
    self->extent_box_ = self->reach_of(extent->geotransform, extent->width, extent->height);
  self->box_index_ = BoxIndex(self->boxes_, period_of(index));
  TRY(self->find_needs());
  return self;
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
    return Status();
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

std::optional<Bounds> Surface::reach_of(const Affine& geotransform, double width,
                                        double height) const {
  return box_with_margin(*to_index_, geotransform, width, height);
}

CachedInputs Surface::inputs_under(const Frame& cell, BlockCache& cache) const {
  CachedInputs near;
  if (const auto reach = reach_of(cell.geotransform, cell.width, cell.height)) {
    for (const std::size_t input : box_index_.meeting(*reach)) near.push_back(cache.hold(input));
  }
  return near;
}

CachedInputs Surface::those_within(const CachedInputs& inputs,
                                   const std::optional<Bounds>& reach) const {
  CachedInputs near;
  std::ranges::copy_if(inputs, std::back_inserter(near), [&](const auto& cached) {
    const auto& box = boxes_[cached->index()];
    return reach && box && meet(*box, *reach, period_of(to_index_->to()));
  });
  return near;
}

bool Surface::lies_under_any_centre(const CachedInputs& inputs, const Affine& geotransform,
                                    double width, double height) const {
  const auto centres =
      to_index_->bounds_of(geotransform.from(0.49, 0.49), width - 0.98, height - 0.98);
  return centres && std::ranges::any_of(inputs, [&](const auto& cached) {
           const InputGrid& input = inputs_.all[cached->index()];
           const auto box =
               from_system_[input.system]->bounds_of(input.geotransform, input.width, input.height);
           return box && meet(*box, *centres, period_of(to_index_->to()));
         });
}

Rect Surface::window_in(std::size_t input, std::uint32_t level) const {
  const Frame frame = inputs_.all[input].at_level(level);
  const Rect whole{0, 0, frame.width, frame.height};
  const auto& own_box = boxes_[input];
  if (!settings_.extent || !extent_box_ || !own_box) return whole;
  if (!meet(*own_box, *extent_box_, period_of(to_index_->to()))) return {};
  const Frame& extent = *settings_.extent;
  const Transformer& transformer = *to_system_[inputs_.all[input].system];
  const double period = period_of(transformer.to());
  Rect window;
  if (settings_.is_copy) {
    for (const Rect& rect : rects_on_grid(frame, extent, period)) {
      window = window.with(
          whole.within(Rect{0, 0, extent.width, extent.height}.moved(-rect.left, -rect.top)));
    }
    return window;
  }

  // Far outside an input, its system may mean nothing. So a large extent does not count.
  static constexpr double kNearInDegrees = 5;
  const auto is_near = [](double extent_size, double own_size) {
    return extent_size < std::max(own_size, kNearInDegrees);
  };
  if (!transformer.is_separable() &&
      !(is_near(extent_box_->east - extent_box_->west, own_box->east - own_box->west) &&
        is_near(extent_box_->north - extent_box_->south, own_box->north - own_box->south)))
    return whole;
  const auto box = box_with_margin(transformer, extent.geotransform, extent.width, extent.height);
  if (!box) return whole;
  const Turns turns = turns_to_meet(*box, bounds_with_margin(frame), period);
  for (int turn = turns.first; turn <= turns.last; ++turn) {
    window = window.with(
        whole.within(samples_under(*box, turned(frame.geotransform, -turn, period), kMargin)));
  }
  return window;
}

/// The group was formed on the inputs' own grid, so that neighbours still meet without a seam.
void Surface::move_to_overviews(InputGroup& group) const {
  const auto level_of = [&](const InputGroup::Part& part) {
    return needs_[part.cached->index()].level;
  };
  const auto frame_of = [&, grid = group.geotransform](const InputGroup::Part& part) {
    InputGrid input = inputs_.all[part.cached->index()];
    input.geotransform =
        grid.from(static_cast<double>(part.rect.left), static_cast<double>(part.rect.top));
    return input.at_level(level_of(part));
  };
  const auto first = std::ranges::find_if(group.parts, level_of);
  if (first == group.parts.end()) return;
  group.geotransform = frame_of(*first).geotransform;
  for (InputGroup::Part& part : group.parts) {
    const Frame frame = frame_of(part);
    const auto rect = rect_on_grid(frame, group.geotransform);
    if (!rect) part.own_grid = frame;
    part.rect = rect.value_or(samples_under(
        bounds_of(frame.geotransform, frame.width, frame.height), group.geotransform, 1));
  }
}

Surface::Layers Surface::layers_of(const Frame& cell, const CachedInputs& inputs) const {
  struct Placed {
    std::int64_t coarseness;
    std::size_t group;
    std::size_t part;
  };
  Layers layers{.cell_in_system = std::vector<std::optional<Bounds>>(inputs_.systems.size())};
  double latitude = 0;
  if (inputs_.systems.size() > 1) {
    const Bounds reach = reach_of(cell.geotransform, cell.width, cell.height).value_or(Bounds{});
    latitude = (reach.south + reach.north) / 2;
  }
  std::vector<Placed> placed;
  for (const auto& cached : inputs) {
    const InputGrid& input = inputs_.all[cached->index()];
    const Crs& crs = inputs_.systems[input.system];
    const double period = period_of(crs);
    // Where x repeats, an input is moved to the cell's turn of the Earth, or to two of them.
    Turns turns{0, 0};
    if (auto& box = layers.cell_in_system[input.system]; period != 0) {
      if (!box)
        box =
            box_with_margin(*to_system_[input.system], cell.geotransform, cell.width, cell.height);
      turns = box ? turns_to_meet(bounds_with_margin(input), *box, period) : Turns{};
    }
    for (int turn = turns.first; turn <= turns.last; ++turn) {
      const Frame frame{turned(input.geotransform, turn, period), input.width, input.height};
      auto group = std::ranges::find_if(layers.groups, [&](const InputGroup& other) {
        return other.system == input.system && rect_on_grid(frame, other.geotransform);
      });
      if (group == layers.groups.end())
        group = layers.groups.insert(group, {frame.geotransform, input.system});
      group->parts.push_back(
          {cached.get(), rect_on_grid(frame, group->geotransform).value_or(Rect{})});
      placed.push_back({coarseness_of(input.area_in_index != 0 ? input.area_in_index
                                                               : group->geotransform.area(),
                                      crs, latitude),
                        static_cast<std::size_t>(group - layers.groups.begin()),
                        group->parts.size() - 1});
    }
  }
  for (InputGroup& group : layers.groups) move_to_overviews(group);
  // From the least preferred to the most.
  std::ranges::stable_sort(placed, std::greater(), &Placed::coarseness);
  std::vector<bool> has_pass(layers.groups.size());
  for (auto run = placed.begin(); run != placed.end();) {
    const auto end = std::find_if(run, placed.end(),
                                  [&](const Placed& other) { return other.group != run->group; });
    Layers::Pass& pass = layers.passes.emplace_back(Layers::Pass{run->group});
    if (has_pass[run->group])
      std::transform(run, end, std::back_inserter(pass.only), std::mem_fn(&Placed::part));
    has_pass[run->group] = true;
    run = end;
  }
  std::ranges::reverse(layers.passes);
  return layers;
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

Status Surface::draw(const Affine& cell, const CachedInputs& inputs, const Canvas& canvas) const {
  // Each grid takes a pass over the whole cell, so a cell with many is cut up.
  constexpr std::size_t kFewInputs = 16;
  constexpr std::uint32_t kSmallSide = 16;
  const auto is_on_first_grid = [&](const auto& cached) {
    const InputGrid& first = inputs_.all[inputs.front()->index()];
    const InputGrid& input = inputs_.all[cached->index()];
    return input.system == first.system && rect_on_grid(input, first.geotransform);
  };
  if (inputs.size() > kFewInputs && std::max(canvas.width, canvas.height) > kSmallSide &&
      !std::ranges::all_of(inputs, is_on_first_grid))
    return draw_halves(cell, inputs, canvas);

  const Layers layers = layers_of({cell, canvas.width, canvas.height}, inputs);
  const auto draw_group = [&](const InputGroup& group, Resampling filter, std::span<float> out) {
    const Bounds box = layers.cell_in_system[group.system].value_or(Bounds{});
    std::ranges::fill(out, NAN);
    return resample(
        group, {cell, *to_system_[group.system], group.geotransform, (box.west + box.east) / 2},
        filter, {out, canvas.width, canvas.height, canvas.bands});
  };
  if (layers.passes.empty()) std::ranges::fill(canvas.out, NAN);
  Buffer room;
  Buffer mask_room;
  for (const Layers::Pass& pass : layers.passes) {
    const bool is_first = &pass == layers.passes.data();
    if (!is_first && !kernels::has_voids(canvas.out)) break;
    const InputGroup& group = layers.groups[pass.group];
    const auto drawn =
        is_first ? canvas.out : as_span_of<float>(room.reset(canvas.out.size_bytes()));
    TRY(draw_group(group, settings_.filter, drawn));
    if (!pass.only.empty()) {
      const auto mask = as_span_of<float>(mask_room.reset(canvas.out.size_bytes()));
      InputGroup only{group.geotransform, group.system};
      for (const std::size_t part : pass.only) only.parts.push_back(group.parts[part]);
      TRY(draw_group(only, Resampling::nearest, mask));
      for (std::size_t i = 0; i < mask.size(); ++i) drawn[i] = std::isnan(mask[i]) ? NAN : drawn[i];
    }
    for (std::size_t i = 0; !is_first && i < drawn.size(); ++i)
      canvas.out[i] = std::isnan(canvas.out[i]) ? drawn[i] : canvas.out[i];
  }
  return {};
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
