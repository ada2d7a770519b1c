#include "surface/input_finder.h"

#include <algorithm>

#include "core/flow.h"

namespace talus {
namespace {

constexpr Bounds kEndless{-HUGE_VAL, -HUGE_VAL, HUGE_VAL, HUGE_VAL};

/// The way by degrees may differ from the direct one by a whole datum shift.
constexpr double kDegreesForDatums = 0.05;

bool is_near(const Bounds& part, const Bounds& ground) {
  static constexpr double kNearInDegrees = 5;
  return part.east - part.west < std::max(ground.east - ground.west, kNearInDegrees) &&
         part.north - part.south < std::max(ground.north - ground.south, kNearInDegrees);
}

bool holds_whole_world(const Transformer& to_system) {
  return to_system.is_separable() || period_of(to_system.to()) != 0;
}

std::optional<Bounds> box_with_margin(const Transformer& transformer, const Affine& geotransform,
                                      double width, double height, double margin) {
  return transformer.bounds_of(geotransform.from(-margin, -margin), width + 2 * margin,
                               height + 2 * margin);
}

}  // namespace

Status InputFinder::open(const Crs& output) {
  for (const Crs& crs : inputs_.systems)
    systems_.push_back({TRY(Transformer::between(output, crs))});
  for (const InputGrid& input : inputs_.all) {
    systems_[input.system].inputs.push_back(boxes_.size());
    boxes_.emplace_back(input.bounds(kFilterMargin));
  }
  for (System& system : systems_) {
    std::vector<std::optional<Bounds>> own;
    own.reserve(system.inputs.size());
    for (const std::size_t input : system.inputs) own.push_back(boxes_[input]);
    system.index = BoxIndex(own, period_of(system.from_output->to()));
  }
  return systems_.size() == 1 && holds_whole_world(to_system(0)) ? Status()
                                                                 : place_in_degrees(output);
}

Status InputFinder::place_in_degrees(const Crs& output) {
  const Crs degrees = TRY(degrees_on_planet_of(output));
  to_degrees_ = TRY(Transformer::between(output, degrees));
  in_degrees_.resize(inputs_.all.size());
  for (System& system : systems_) {
    const auto transformer = TRY(Transformer::between(system.from_output->to(), degrees));
    TRY(for_each_index(system.inputs.size(), [&](std::size_t number) {
      const InputGrid& input = inputs_.all[system.inputs[number]];
      in_degrees_[system.inputs[number]] = box_with_margin(
          *transformer, input.geotransform, input.width, input.height, kFilterMargin);
      return inputs_.check_stop();
    }));
    std::vector<Bounds> placed;
    for (const std::size_t input : system.inputs) {
      if (const auto& box = in_degrees_[input]) placed.push_back(*box);
    }
    if (!placed.empty()) system.degrees = enclose(std::move(placed), 360);
  }
  return {};
}

Reach InputFinder::reach_of(const Affine& geotransform, double width, double height,
                            double margin) const {
  Reach reach{.in_system = std::vector<std::optional<Bounds>>(systems_.size())};
  if (to_degrees_) {
    const auto box = box_with_margin(*to_degrees_, geotransform, width, height, margin);
    if (!box) return reach;
    reach.degrees = padded_on_globe(*box, kDegreesForDatums);
  }
  for (std::size_t index = 0; index < systems_.size(); ++index) {
    const auto& ground = systems_[index].degrees;
    if (reach.degrees && !(ground && meet(*ground, *reach.degrees, 360))) continue;
    const bool is_too_large = reach.degrees && ground && !holds_whole_world(to_system(index)) &&
                              !is_near(*reach.degrees, *ground);
    reach.in_system[index] =
        is_too_large ? kEndless
                     : box_with_margin(to_system(index), geotransform, width, height, margin);
  }
  return reach;
}

bool InputFinder::meets(std::size_t input, const Bounds& own, const Reach& reach) const {
  const std::uint32_t system = inputs_.all[input].system;
  const auto& box = reach.in_system[system];
  if (!box || !meet(own, *box, period_of(inputs_.systems[system]))) return false;
  if (!reach.degrees) return true;
  const auto& degrees = in_degrees_[input];
  return degrees && meet(*degrees, *reach.degrees, 360);
}

bool InputFinder::counts_in(std::size_t input, const Reach& reach) const {
  return meets(input, boxes_[input].value_or(Bounds{}), reach);
}

bool InputFinder::lies_in(std::size_t input, const Reach& reach) const {
  return meets(input, inputs_.all[input].bounds(), reach);
}

std::vector<std::size_t> InputFinder::inputs_in(const Reach& reach) const {
  std::vector<std::size_t> found;
  for (std::size_t index = 0; index < systems_.size(); ++index) {
    const auto& box = reach.in_system[index];
    if (!box) continue;
    for (const std::size_t number : systems_[index].index.meeting(*box)) {
      const std::size_t input = systems_[index].inputs[number];
      if (counts_in(input, reach)) found.push_back(input);
    }
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace talus
