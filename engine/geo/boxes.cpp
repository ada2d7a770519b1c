#include "geo/boxes.h"
#include "geo/crs.h"

#include <algorithm>

namespace talus {

Turns turns_to_meet(const Bounds& box, const Bounds& fixed, double period) {
  if (period == 0) return box.west < fixed.east && box.east > fixed.west ? Turns{0, 0} : Turns{};
  const auto whole = [](double turns) { return static_cast<int>(std::clamp(turns, -4.0, 4.0)); };
  return {whole(std::floor((fixed.west - box.east) / period) + 1),
          whole(std::ceil((fixed.east - box.west) / period) - 1)};
}

Bounds bounds_of(const Affine& geotransform, double width, double height) {
  const std::array corners{geotransform, geotransform.from(width, 0), geotransform.from(0, height),
                           geotransform.from(width, height)};
  const auto x = std::ranges::minmax(corners, {}, &Affine::x);
  const auto y = std::ranges::minmax(corners, {}, &Affine::y);
  return {x.min.x, y.min.y, x.max.x, y.max.y};
}

Bounds padded_on_globe(const Bounds& box, double degrees) {
  const double nearest_pole = std::min(std::max(-box.south, box.north) + degrees, 90.0);
  const double across = std::min(degrees / std::cos(nearest_pole * kRadiansPerDegree), 180.0);
  return {box.west - across, box.south - degrees, box.east + across, box.north + degrees};
}

Bounds enclose(std::vector<Bounds> boxes, double period) {
  std::ranges::sort(boxes, {}, &Bounds::west);
  Bounds all = boxes.front();
  Bounds widest_gap;
  for (const Bounds& box : boxes) {
    if (box.west - all.east > widest_gap.east - widest_gap.west)
      widest_gap = {.west = all.east, .east = box.west};
    all = {all.west, std::min(all.south, box.south), std::max(all.east, box.east),
           std::max(all.north, box.north)};
  }
  const double round_the_back = period - (widest_gap.east - widest_gap.west);
  const bool is_gap_free = all.east - period <= widest_gap.west;
  if (period != 0 && widest_gap.east > widest_gap.west && is_gap_free &&
      round_the_back < all.east - all.west) {
    return {widest_gap.east, all.south, widest_gap.west + period, all.north};
  }
  return all;
}

}  // namespace talus
