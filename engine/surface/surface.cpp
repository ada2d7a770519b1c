#include "surface/surface.h"

#include <numeric>

#include "geo/boxes.h"
#include "kernels/resample.h"

namespace talus {
namespace {

/// No filter reaches further than two samples of the source or of the result, whichever are larger.
constexpr double kMargin = 3;

std::optional<Bounds> box_with_margin(const Transformer& transformer, const Affine& geotransform,
                                      double width, double height) {
  return transformer.bounds_of(geotransform.from(-kMargin, -kMargin), width + 2 * kMargin,
                               height + 2 * kMargin);
}

Affine turned(Affine geotransform, int turns, double period) {
  geotransform.x += turns * period;
  return geotransform;
}

/// Sizes within half a percent count as equal.
std::int64_t coarseness_of(const Affine& geotransform, const Crs& crs, double latitude) {
  const double cosine = std::max(std::cos(latitude * kRadiansPerDegree), 1e-6);
  const double shrink = crs.in_degrees                 ? cosine
                        : crs.epsg == kEpsgWebMercator ? cosine * cosine
                                                       : 1;
  return std::llround(100 * std::log(std::abs(geotransform.area()) * crs.metres_per_unit *
                                     crs.metres_per_unit * shrink));
}

}  // namespace

/// The inputs of one cell. Each pass shows through the voids of those before it.
struct Surface::Layers {
  struct Pass {
    std::size_t group;
    /// Empty for a group's last pass. Otherwise another group comes between these parts and the
    /// rest.
    std::vector<InputGroup::Part> only;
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
  return self;
}

std::optional<Bounds> Surface::reach_of(const Affine& geotransform, double width,
                                        double height) const {
  return box_with_margin(*to_index_, geotransform, width, height);
}

bool Surface::reaches(std::size_t input, const Bounds& reach) const {
  return boxes_[input] && meet(*boxes_[input], reach, period_of(to_index_->to()));
}

Leases Surface::those_within(const Leases& leases, const std::optional<Bounds>& reach) const {
  Leases near;
  std::ranges::copy_if(leases, std::back_inserter(near),
                       [&](const auto& lease) { return reach && reaches(lease->input(), *reach); });
  return near;
}

bool Surface::lies_under_any_centre(const Leases& leases, const Affine& geotransform, double width,
                                    double height) const {
  const auto centres =
      to_index_->bounds_of(geotransform.from(0.49, 0.49), width - 0.98, height - 0.98);
  return centres && std::ranges::any_of(leases, [&](const auto& lease) {
           const InputGrid& input = inputs_.all[lease->input()];
           const auto box =
               from_system_[input.system]->bounds_of(input.geotransform, input.width, input.height);
           return box && meet(*box, *centres, period_of(to_index_->to()));
         });
}

Rect Surface::needed_of(std::size_t index) const {
  const InputGrid& input = inputs_.all[index];
  const Rect whole{0, 0, input.width, input.height};
  // Far outside an input, its system may mean nothing. So only an extent that is smaller counts.
  const auto is_smaller = [](const Bounds& a, const Bounds& b) {
    return a.east - a.west < b.east - b.west && a.north - a.south < b.north - b.south;
  };
  if (!extent_box_ || !boxes_[index] || !is_smaller(*extent_box_, *boxes_[index])) return whole;
  const Frame& extent = *settings_.extent;
  const Transformer& transformer = *to_system_[input.system];
  const auto box = box_with_margin(transformer, extent.geotransform, extent.width, extent.height);
  if (!box) return whole;
  const double period = period_of(transformer.to());
  const Turns turns =
      turns_to_meet(*box,
                    bounds_of(input.geotransform.from(-kMargin, -kMargin),
                              input.width + 2 * kMargin, input.height + 2 * kMargin),
                    period);
  if (turns.first != turns.last) return whole;
  const Affine geotransform = turned(input.geotransform, -turns.first, period);
  Bounds samples{HUGE_VAL, HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  for (const double x : {box->west, box->east}) {
    for (const double y : {box->south, box->north}) {
      const auto [column, row] = geotransform.sample_at(x, y);
      samples = {std::min(samples.west, column), std::min(samples.south, row),
                 std::max(samples.east, column), std::max(samples.north, row)};
    }
  }
  return {std::llround(samples.west - kMargin), std::llround(samples.south - kMargin),
          std::llround(samples.east + kMargin), std::llround(samples.north + kMargin)};
}

Surface::Layers Surface::layers_of(const Frame& cell, const Leases& leases) const {
  struct Placed {
    std::int64_t coarseness;
    std::size_t group;
    InputGroup::Part part;
  };
  Layers layers{.cell_in_system = std::vector<std::optional<Bounds>>(inputs_.systems.size())};
  double latitude = 0;
  if (inputs_.systems.size() > 1) {
    const Bounds reach = reach_of(cell.geotransform, cell.width, cell.height).value_or(Bounds{});
    latitude = (reach.south + reach.north) / 2;
  }
  std::vector<Placed> placed;
  for (const auto& lease : leases) {
    const InputGrid& input = inputs_.all[lease->input()];
    const Crs& crs = inputs_.systems[input.system];
    const double period = period_of(crs);
    // Where x repeats, an input is moved to the cell's turn of the Earth, or to two of them.
    Turns turns{0, 0};
    if (auto& box = layers.cell_in_system[input.system]; period != 0) {
      if (!box)
        box =
            box_with_margin(*to_system_[input.system], cell.geotransform, cell.width, cell.height);
      const Bounds own = bounds_of(input.geotransform.from(-kMargin, -kMargin),
                                   input.width + 2 * kMargin, input.height + 2 * kMargin);
      turns = box ? turns_to_meet(own, *box, period) : Turns{};
    }
    for (int turn = turns.first; turn <= turns.last; ++turn) {
      const Frame frame{turned(input.geotransform, turn, period), input.width, input.height};
      auto group = std::ranges::find_if(layers.groups, [&](const InputGroup& other) {
        return other.system == input.system && rect_on_grid(frame, other.geotransform);
      });
      if (group == layers.groups.end())
        group = layers.groups.insert(group, {frame.geotransform, input.system});
      group->parts.push_back(
          {lease.get(), rect_on_grid(frame, group->geotransform).value_or(Rect{})});
      placed.push_back({coarseness_of(group->geotransform, crs, latitude),
                        static_cast<std::size_t>(group - layers.groups.begin()),
                        group->parts.back()});
    }
  }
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

Status Surface::draw(const Affine& cell, const Leases& leases, const Canvas& canvas) const {
  const Layers layers = layers_of({cell, canvas.width, canvas.height}, leases);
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
      TRY(draw_group({group.geotransform, group.system, pass.only}, Resampling::nearest, mask));
      for (std::size_t i = 0; i < mask.size(); ++i) drawn[i] = std::isnan(mask[i]) ? NAN : drawn[i];
    }
    for (std::size_t i = 0; !is_first && i < drawn.size(); ++i)
      canvas.out[i] = std::isnan(canvas.out[i]) ? drawn[i] : canvas.out[i];
  }
  return {};
}

Status Surface::copy(const Frame& cell, const Leases& leases, const Coding& coding,
                     MutableBytes out) const {
  InputGroup group{cell.geotransform};
  for (const auto& lease : leases) {
    for (const Rect& rect :
         rects_on_grid(inputs_.all[lease->input()], cell, period_of(settings_.crs)))
      group.parts.push_back({lease.get(), rect});
  }
  return group.gather({0, 0, cell.width, cell.height}, coding, inputs_.bands, out);
}

}  // namespace talus
