#include "surface/hidden_inputs.h"

#include <algorithm>
#include <map>

#include "geo/box_index.h"
#include "surface/layers.h"

namespace talus {
namespace {

/// `equals` are in path order.
void find_among(const InputGrids& inputs, const std::vector<std::size_t>& equals,
                std::vector<HiddenInput>& hidden) {
  // Of a stack of files with one extent, only the last takes part in the search.
  std::map<std::array<double, 4>, std::size_t> last_with_box;
  std::vector<std::optional<Bounds>> boxes(equals.size());
  for (std::size_t number = equals.size(); number-- > 0;) {
    const Bounds box = inputs.all[equals[number]].bounds();
    const auto [last, is_new] =
        last_with_box.emplace(std::array{box.west, box.south, box.east, box.north}, equals[number]);
    if (is_new) boxes[number] = box;
    if (!is_new) hidden.push_back({equals[number], last->second});
  }
  const BoxIndex index(boxes, 0);
  for (std::size_t number = 0; number < equals.size(); ++number) {
    const InputGrid& input = inputs.all[equals[number]];
    const auto later =
        boxes[number] ? index.meeting(input.bounds(-0.25)) : std::vector<std::size_t>();
    std::vector<Rect> above;
    for (const std::size_t other : later) {
      if (other > number)
        above.push_back(samples_under(inputs.all[equals[other]].bounds(), input.geotransform, 0));
    }
    if (!above.empty() && cover(std::move(above), {0, 0, input.width, input.height}))
      hidden.push_back({equals[number], equals[later.back()]});
  }
}

}  // namespace

std::vector<HiddenInput> find_hidden_inputs(const InputGrids& inputs) {
  std::map<std::array<std::int64_t, 3>, std::vector<std::size_t>> by_rank;
  for (std::size_t index = 0; index < inputs.all.size(); ++index) {
    const InputGrid& input = inputs.all[index];
    // The order in a VRT is meant.
    if (input.area_in_index != 0 || input.geotransform.is_rotated()) continue;
    by_rank[{input.system, input.precedence, coarseness_of(input.geotransform.area(), {}, 0)}]
        .push_back(index);
  }
  std::vector<HiddenInput> hidden;
  for (const auto& [rank, equals] : by_rank) find_among(inputs, equals, hidden);
  return hidden;
}

}  // namespace talus
