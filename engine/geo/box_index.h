// Finds the boxes that meet a given one, in time that grows with their number and not with all.
//
// The boxes are halved again and again across their longer extent, and each half has the box that
// encloses it: a packed R-tree with two children to a node.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "geo/boxes.h"

namespace talus {

class BoxIndex {
 public:
  BoxIndex() = default;
  BoxIndex(std::span<const std::optional<Bounds>> boxes, double period);

  /// Their positions among the boxes, in ascending order.
  [[nodiscard]] std::vector<std::size_t> meeting(const Bounds& box) const;

 private:
  struct Item {
    Bounds box;
    std::size_t position;
  };
  void build(std::size_t node, std::span<Item> items);
  void search(std::size_t node, std::span<const Item> items, const Bounds& box,
              std::vector<std::size_t>& found) const;

  double period_ = 0;
  std::vector<Item> items_;
  std::vector<Bounds> nodes_;  // the children of n are 2n + 1 and 2n + 2
};

}  // namespace talus
