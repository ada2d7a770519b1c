// Boxes on a plane whose x may repeat with a period, as longitude does. A period of 0 means none.
#pragma once

#include <cmath>
#include <vector>

#include "geo/affine.h"
#include "talus/options.h"

namespace talus {

/// `x`, moved by whole periods to lie nearest to `near_x`.
inline double nearest_turn(double x, double near_x, double period) {
  return period == 0 || !std::isfinite(x) ? x : x - period * std::round((x - near_x) / period);
}

/// The whole numbers of periods by which `box` can be moved to overlap `fixed`: `first` to `last`.
struct Turns {
  int first = 0;
  int last = -1;
};
Turns turns_to_meet(const Bounds& box, const Bounds& fixed, double period);

inline bool meet(const Bounds& a, const Bounds& b, double period) {
  if (a.south >= b.north || a.north <= b.south) return false;
  const Turns turns = turns_to_meet(a, b, period);
  return turns.first <= turns.last;
}

/// Of this many samples of a grid.
Bounds bounds_of(const Affine& geotransform, double width, double height);

/// A box in degrees, with as much ground added on each side as `degrees` of latitude span.
Bounds padded_on_globe(const Bounds& box, double degrees);

/// The smallest box that holds them all, the short way round. There must be one.
Bounds enclose(std::vector<Bounds> boxes, double period);

}  // namespace talus
