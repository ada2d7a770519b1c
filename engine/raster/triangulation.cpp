#include "raster/triangulation.h"

#include <algorithm>
#include <cmath>

namespace talus {
namespace {

struct GridPoint {
  int x;
  int y;

  [[nodiscard]] std::uint32_t index() const { return y * kMeshSide + x; }
};

int sign_of(int value) { return (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0); }

class Triangulator {
 public:
  Triangulator(std::span<const float> heights, float error)
      : heights_(heights), error_(error), flags_(heights.size()) {}

  void require(GridPoint point) {
    if (point.x < 0 || point.y < 0 || point.x > kMeshCells || point.y > kMeshCells ||
        (flags_[point.index()] & kIsVertex) != 0)
      return;
    // A triangle that an earlier step found good enough is halved after all.
    is_settled_ = is_settled_ && flags_[point.index()] == 0;
    flags_[point.index()] |= kIsVertex;
    const int step = (point.x | point.y | kMeshCells) & -(point.x | point.y | kMeshCells);
    if (step == kMeshCells) return;
    const int across = (point.y & step) != 0 ? step : 0;
    const int down = (point.x & step) != 0 ? step : 0;
    require({point.x - across, point.y - down});
    require({point.x + across, point.y + down});
    if (across == 0 || down == 0) return;
    require({point.x - across, point.y + down});
    require({point.x + across, point.y - down});
  }

  std::vector<Triangle> triangulate() && {
    do {
      is_settled_ = true;
      triangles_.clear();
      visit({0, 0}, {kMeshCells, kMeshCells}, {kMeshCells, 0});
      visit({kMeshCells, kMeshCells}, {0, 0}, {0, kMeshCells});
    } while (!is_settled_);
    return std::move(triangles_);
  }

 private:
  /// The other two bits say that the triangle on either side of this sample fits.
  static constexpr std::uint8_t kIsVertex = 1;

  /// The long side goes from `a` to `b`.
  void visit(GridPoint a, GridPoint b, GridPoint c) {
    if (((a.x ^ b.x) & 1) == 0) {
      const GridPoint middle{(a.x + b.x) / 2, (a.y + b.y) / 2};
      std::uint8_t& flags = flags_[middle.index()];
      const std::uint8_t side = c.index() < middle.index() ? 2 : 4;
      if ((flags & (kIsVertex | side)) == 0) {
        if (fits(a, b, c, middle)) {
          flags |= side;
        } else {
          require(middle);
        }
      }
      if ((flags & kIsVertex) != 0) {
        visit(c, a, middle);
        visit(b, c, middle);
        return;
      }
    }
    triangles_.push_back({a.index(), b.index(), c.index()});
  }

  [[nodiscard]] bool is_off(GridPoint a, GridPoint b, GridPoint middle) const {
    return std::abs((heights_[a.index()] + heights_[b.index()]) / 2 - heights_[middle.index()]) >
           error_;
  }

  [[nodiscard]] bool fits(GridPoint a, GridPoint b, GridPoint c, GridPoint middle) const {
    if (is_off(a, b, middle)) return false;
    const int leg_squared = (a.x - c.x) * (a.x - c.x) + (a.y - c.y) * (a.y - c.y);
    if (leg_squared == 2) return true;
    if (is_off(a, c, {(a.x + c.x) / 2, (a.y + c.y) / 2}) ||
        is_off(b, c, {(b.x + c.x) / 2, (b.y + c.y) / 2}))
      return false;
    if (leg_squared == 4) return true;

    const float corner = heights_[c.index()];
    const float to_a = (heights_[a.index()] - corner) / static_cast<float>(leg_squared);
    const float to_b = (heights_[b.index()] - corner) / static_cast<float>(leg_squared);
    const float per_column =
        to_a * static_cast<float>(a.x - c.x) + to_b * static_cast<float>(b.x - c.x);
    const float per_row =
        to_a * static_cast<float>(a.y - c.y) + to_b * static_cast<float>(b.y - c.y);
    const GridPoint origin = c;
    if (a.y > b.y) std::swap(a, b);
    if (b.y > c.y) std::swap(b, c);
    if (a.y > b.y) std::swap(a, b);
    // Every side is level, upright or diagonal.
    for (int y = a.y; y <= c.y; ++y) {
      const int on_long = a.x + sign_of(c.x - a.x) * (y - a.y);
      const int on_short =
          y < b.y ? a.x + sign_of(b.x - a.x) * (y - a.y) : b.x + sign_of(c.x - b.x) * (y - b.y);
      const float base = corner + per_row * static_cast<float>(y - origin.y);
      const auto row = heights_.subspan(y * kMeshSide, kMeshSide);
      int misses = 0;
      for (int x = std::min(on_long, on_short), last = std::max(on_long, on_short); x <= last; ++x)
        misses += std::abs(base + per_column * static_cast<float>(x - origin.x) - row[x]) > error_
                      ? 1
                      : 0;
      if (misses > 0) return false;
    }
    return true;
  }

  std::span<const float> heights_;
  float error_;
  std::vector<std::uint8_t> flags_;
  std::vector<Triangle> triangles_;
  bool is_settled_ = true;
};

void keep_needed(std::span<const float> heights, float error, int first, int last,
                 std::bitset<kMeshSide>& kept) {
  const float slope = (heights[last] - heights[first]) / static_cast<float>(last - first);
  for (int index = first + 1; index < last; ++index) {
    if (std::abs(heights[first] + slope * static_cast<float>(index - first) - heights[index]) <=
        error)
      continue;
    const int middle = (first + last) / 2;
    kept.set(middle);
    keep_needed(heights, error, first, middle, kept);
    keep_needed(heights, error, middle, last, kept);
    return;
  }
}

}  // namespace

std::vector<Triangle> triangulate(std::span<const float> heights, float error,
                                  std::span<const std::uint32_t> required) {
  Triangulator triangulator(heights, error);
  for (const std::uint32_t index : required)
    triangulator.require(
        {static_cast<int>(index % kMeshSide), static_cast<int>(index / kMeshSide)});
  return std::move(triangulator).triangulate();
}

std::bitset<kMeshSide> simplify_line(std::span<const float> heights, float error) {
  std::bitset<kMeshSide> kept;
  keep_needed(heights, error, 0, kMeshCells, kept);
  return kept.set(0).set(kMeshCells);
}

}  // namespace talus
