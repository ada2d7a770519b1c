#include "geo/box_index.h"

#include <algorithm>

namespace talus {
namespace {

constexpr std::size_t kMostInLeaf = 8;

}  // namespace

BoxIndex::BoxIndex(std::span<const std::optional<Bounds>> boxes, double period) : period_(period) {
  for (std::size_t position = 0; position < boxes.size(); ++position) {
    if (const auto& box = boxes[position]) items_.push_back({*box, position});
  }
  build(0, items_);
}

void BoxIndex::build(std::size_t node, std::span<Item> items) {
  if (items.size() <= kMostInLeaf) return;
  Bounds all = items.front().box;
  for (const auto& [box, position] : items) {
    all = {std::min(all.west, box.west), std::min(all.south, box.south),
           std::max(all.east, box.east), std::max(all.north, box.north)};
  }
  nodes_.resize(std::max(nodes_.size(), node + 1));
  nodes_[node] = all;
  const bool is_wide = all.east - all.west > all.north - all.south;
  const std::size_t half = items.size() / 2;
  std::ranges::nth_element(items, items.subspan(half).begin(), {}, [&](const Item& item) {
    return is_wide ? item.box.west + item.box.east : item.box.south + item.box.north;
  });
  build(2 * node + 1, items.first(half));
  build(2 * node + 2, items.subspan(half));
}

void BoxIndex::search(std::size_t node, std::span<const Item> items, const Bounds& box,
                      std::vector<std::size_t>& found) const {
  if (items.size() <= kMostInLeaf) {
    for (const Item& item : items) {
      if (meet(item.box, box, period_)) found.push_back(item.position);
    }
  } else if (meet(nodes_[node], box, period_)) {
    search(2 * node + 1, items.first(items.size() / 2), box, found);
    search(2 * node + 2, items.subspan(items.size() / 2), box, found);
  }
}

std::vector<std::size_t> BoxIndex::meeting(const Bounds& box) const {
  std::vector<std::size_t> found;
  search(0, items_, box, found);
  std::ranges::sort(found);
  return found;
}

}  // namespace talus
