#include "surface/layers.h"

#include <algorithm>

#include "geo/boxes.h"

namespace talus {
namespace {

/// The group was formed on the inputs' own grid, so that neighbours still meet without a seam.
void move_to_overviews(const InputGrids& grids, std::span<const Need> needs, InputGroup& group) {
  const auto level_of = [&](const InputGroup::Part& part) {
    return needs[part.cached->index()].level;
  };
  const auto frame_of = [&, grid = group.geotransform](const InputGroup::Part& part) {
    InputGrid input = grids.all[part.cached->index()];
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
    part.rect = rect.value_or(samples_under(frame.bounds(), group.geotransform, 1));
  }
}

struct Placed {
  std::uint32_t precedence;
  std::int64_t coarseness;
  std::size_t group;
  std::size_t part;
};

/// `placed` goes from the lowest to the highest.
void stack_up(const std::vector<Placed>& placed, Layers& layers) {
  std::vector<bool> has_layer(layers.groups.size());
  for (auto run = placed.begin(); run != placed.end();) {
    const auto end = std::find_if(run, placed.end(),
                                  [&](const Placed& other) { return other.group != run->group; });
    Layers::Layer& layer = layers.from_top.emplace_back(Layers::Layer{run->group});
    if (has_layer[run->group])
      std::transform(run, end, std::back_inserter(layer.only), std::mem_fn(&Placed::part));
    has_layer[run->group] = true;
    run = end;
  }
  std::ranges::reverse(layers.from_top);
}

}  // namespace

std::int64_t coarseness_of(double sample_area, const Crs& crs, double latitude) {
  const double cosine = std::max(std::cos(latitude * kRadiansPerDegree), 1e-6);
  const double shrink = crs.in_degrees                 ? cosine
                        : crs.epsg == kEpsgWebMercator ? cosine * cosine
                                                       : 1;
  return std::llround(
      100 * std::log(std::abs(sample_area) * crs.metres_per_unit * crs.metres_per_unit * shrink));
}

InputGroup Layers::shape_of(const Layer& layer) const {
  const InputGroup& whole = groups[layer.group];
  if (layer.only.empty()) return whole;
  InputGroup shape{whole.geotransform, whole.system};
  for (const std::size_t part : layer.only) shape.parts.push_back(whole.parts[part]);
  return shape;
}

Layers layers_of(const InputGrids& grids, std::span<const Need> needs, const Reach& reach,
                 const CachedInputs& inputs) {
  const Bounds degrees = reach.degrees.value_or(Bounds{});
  const double latitude = grids.systems.size() > 1 ? (degrees.south + degrees.north) / 2 : 0;
  Layers layers;
  std::vector<Placed> placed;
  for (const auto& cached : inputs) {
    const InputGrid& input = grids.all[cached->index()];
    const Crs& crs = grids.systems[input.system];
    const double period = period_of(crs);
    // Where x repeats, an input is moved to the cell's turn of the Earth, or to two of them.
    const auto& box = reach.in_system[input.system];
    const Turns turns = box ? turns_to_meet(input.bounds(kFilterMargin), *box, period) : Turns{};
    for (int turn = turns.first; turn <= turns.last; ++turn) {
      Frame frame{input.geotransform, input.width, input.height};
      frame.geotransform.x += turn * period;
      auto group = std::ranges::find_if(layers.groups, [&](const InputGroup& other) {
        return other.system == input.system && rect_on_grid(frame, other.geotransform);
      });
      if (group == layers.groups.end())
        group = layers.groups.insert(group, {frame.geotransform, input.system});
      group->parts.push_back(
          {cached.get(), rect_on_grid(frame, group->geotransform).value_or(Rect{})});
      const double area =
          input.area_in_index != 0 ? input.area_in_index : group->geotransform.area();
      placed.push_back({input.precedence, coarseness_of(area, crs, latitude),
                        static_cast<std::size_t>(group - layers.groups.begin()),
                        group->parts.size() - 1});
    }
  }
  for (InputGroup& group : layers.groups) move_to_overviews(grids, needs, group);
  std::ranges::stable_sort(
      placed, {}, [](const Placed& one) { return std::pair(one.precedence, -one.coarseness); });
  stack_up(placed, layers);
  return layers;
}

}  // namespace talus
